//go:build !purego

package sparse

import "golang.org/x/sys/cpu"

// vectorized says that the kernels in assembly can run. Each has a portable
// twin that agrees with it to rounding.
var vectorized = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func dotVector(a, b []float64) float64

//go:noescape
func axpyVector(y []float64, a float64, x []float64)

//go:noescape
func gatherSumVector(row []uint32, v []float64) float64

//go:noescape
func gatherDotVector(row []uint32, value, v []float64) float64

//go:noescape
func scatterConstantVector(row []uint32, a float64, v []float64)

//go:noescape
func scatterAxpyVector(row []uint32, value []float64, a float64, v []float64)

// scatterRowVector is scatterRow that fetches its destinations early. It reads
// lookAhead indices past the end of index, all of which must be within next.
//
//go:noescape
func scatterRowVector(index []uint32, value []float64, row uint32, next []int, rows []uint32, values []float64)
