//go:build !purego

package loss

import "golang.org/x/sys/cpu"

// available returns the sets of kernels that this processor runs, the widest first.
func available() (sets []*kernels) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		sets = append(sets, &avx512)
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		sets = append(sets, &avx2)
	}
	return append(sets, &portable)
}

// Both sets are assembled from kernels_amd64.h.
var (
	avx2 = kernels{
		"AVX2", 4, logisticAVX2, logisticCurvatureAVX2, logisticBoundAVX2,
		raiseAVX2, exponentialsAVX2, normaliseAVX2, multiplyAVX2, slopeMomentsAVX2,
	}
	avx512 = kernels{
		"AVX512", 8, logisticAVX512, logisticCurvatureAVX512, logisticBoundAVX512,
		raiseAVX512, exponentialsAVX512, normaliseAVX512, multiplyAVX512, slopeMomentsAVX512,
	}
)

func logisticAVX2(score, target, weight, slope []float64) float64
func logisticCurvatureAVX2(score, weight, h []float64)
func logisticBoundAVX2(score, target, weight []float64) (linear, quadratic float64)
func raiseAVX2(largest, score []float64)
func exponentialsAVX2(e, score, largest, target, wrong []float64, class float64)
func normaliseAVX2(factor, margin, wrong, weight []float64) float64
func multiplyAVX2(e, factor []float64)
func slopeMomentsAVX2(slope, weight []float64) (sum, square, largest float64)

func logisticAVX512(score, target, weight, slope []float64) float64
func logisticCurvatureAVX512(score, weight, h []float64)
func logisticBoundAVX512(score, target, weight []float64) (linear, quadratic float64)
func raiseAVX512(largest, score []float64)
func exponentialsAVX512(e, score, largest, target, wrong []float64, class float64)
func normaliseAVX512(factor, margin, wrong, weight []float64) float64
func multiplyAVX512(e, factor []float64)
func slopeMomentsAVX512(slope, weight []float64) (sum, square, largest float64)
