//go:build !purego

package loss

import "golang.org/x/sys/cpu"

// vectorized says that the kernel in assembly can run.
var vectorized = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// logisticVector is logisticPortable for a length that is a multiple of four.
//
//go:noescape
func logisticVector(score, target, weight, slope []float64) float64
