//go:build !amd64 || purego

package dense

func vectorTileKernels() []tileKernel { return nil }
