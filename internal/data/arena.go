package data

import "unsafe"

// An arena hands out memory for parsed rows from a few large slabs. Faulting in
// fresh 4 KiB pages can cost more than parsing what fills them, so once the data
// proves large the slabs are aligned for huge pages and ask for them.
type arena struct {
	free      []uint64
	slabBytes int
	large     bool // otherwise the heap serves
}

const (
	hugePage     = 2 << 20
	maxSlabBytes = 32 << 20 // only the pages that are touched take memory
)

type element interface{ byte | uint32 | int | float64 }

// keep returns a copy of s, or nil when s is empty.
func keep[T element](a *arena, s []T) []T {
	if len(s) == 0 {
		return nil
	}
	return append(allocate[T](a, len(s)), s...)
}

// allocate returns an empty slice with room for n > 0 elements.
func allocate[T element](a *arena, n int) []T {
	size := n * int(unsafe.Sizeof(T(0)))
	words := (size + 7) / 8
	if words > len(a.free) {
		if !a.large || size > hugePage {
			return make([]T, 0, n)
		}
		a.grow()
	}
	s := unsafe.Slice((*T)(unsafe.Pointer(&a.free[0])), n)
	a.free = a.free[words:]
	return s[:0]
}

// grow starts a slab. They double in size, because the runtime clears in full a
// slab that overlaps memory used before.
func (a *arena) grow() {
	a.slabBytes = min(max(2*a.slabBytes, 2*hugePage), maxSlabBytes)
	slab := make([]uint64, (a.slabBytes+hugePage)/8)
	skip := -uintptr(unsafe.Pointer(&slab[0])) % hugePage / 8
	a.free = slab[skip:][:a.slabBytes/8]
	adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&a.free[0])), a.slabBytes))
}
