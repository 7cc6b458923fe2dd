// Package memory allocates large arrays on huge pages where the system offers
// them. Faulting in fresh 4 KiB pages can cost more than computing what fills them.
package memory

import "unsafe"

// hugePage is the size of a huge page.
const hugePage = 2 << 20

// Large returns n zeros. Only the pages that are touched take memory.
func Large[T byte | uint32 | uint64 | int | float64](n int) []T {
	size := int(unsafe.Sizeof(T(0)))
	if n*size < hugePage {
		return make([]T, n)
	}
	// The runtime leaves fresh memory untouched, so it is not too late to ask.
	whole := make([]T, n+hugePage/size)
	skip := int(-uintptr(unsafe.Pointer(&whole[0])) % hugePage)
	array := whole[skip/size:][:n:n]
	adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&array[0])), n*size))
	return array
}
