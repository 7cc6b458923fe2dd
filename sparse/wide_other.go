//go:build !amd64 || purego

package sparse

import "unsafe"

func vectorSets() []*wideKernels { return nil }

func prefetch([]uint32, unsafe.Pointer) {}
