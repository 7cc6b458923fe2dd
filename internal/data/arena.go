package data

import "unsafe"

// An arena hands out memory for parsed rows from a few large slabs. Faulting in
// fresh 4 KiB pages costs more than parsing what fills them, so once the data
// proves large the slabs are aligned for huge pages and ask for them.
type arena struct {
	free []uint64
	used int // bytes
}

const (
	hugePage  = 2 << 20
	slabBytes = 32 << 20 // only the pages that are touched take memory
)

// keep returns a copy of s, or nil when s is empty.
func keep[T uint32 | int | float64](a *arena, s []T) []T {
	if len(s) == 0 {
		return nil
	}
	size := len(s) * int(unsafe.Sizeof(s[0]))
	words := (size + 7) / 8
	if a.used += size; a.used < hugePage/8 || words > len(a.free) && size > slabBytes/16 {
		return append([]T(nil), s...)
	}
	if words > len(a.free) {
		slab := make([]uint64, (slabBytes+hugePage)/8)
		skip := -uintptr(unsafe.Pointer(&slab[0])) % hugePage / 8
		a.free = slab[skip : skip+slabBytes/8]
		adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&a.free[0])), slabBytes))
	}
	kept := unsafe.Slice((*T)(unsafe.Pointer(&a.free[0])), len(s))
	a.free = a.free[words:]
	copy(kept, s)
	return kept
}
