//go:build !purego

package dense

import "golang.org/x/sys/cpu"

// vectorTileKernels returns those in assembly that the processor can run. They round alike.
func vectorTileKernels() (kernels []tileKernel) {
	if cpu.X86.HasAVX512F {
		kernels = append(kernels, addTileAVX512)
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		kernels = append(kernels, addTileAVX2)
	}
	return kernels
}

//go:noescape
func addTileAVX512(c []float64, cStride int, a []*float64, aStep int, b []float64, bStride, depth int)

// addQuarterAVX2 is a tileKernel for half the rows and half the columns.
//
//go:noescape
func addQuarterAVX2(c []float64, cStride int, a []*float64, aStep int, b []float64, bStride, depth int)

func addTileAVX2(c []float64, cStride int, a []*float64, aStep int, b []float64, bStride, depth int) {
	for i := 0; i < tileRows; i += tileRows / 2 {
		for j := 0; j < tileColumns; j += tileColumns / 2 {
			addQuarterAVX2(c[i*cStride+j:], cStride, a[i:], aStep, b[j:], bStride, depth)
		}
	}
}
