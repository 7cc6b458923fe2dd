//go:build !purego

package fields

import (
	"golang.org/x/sys/cpu"

	"github.com/spyglass/spyglass/internal/data/number"
)

// vectorized says that the kernels in assembly can run. Each gives exactly what its portable twin does.
var vectorized = cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL &&
	cpu.X86.HasAVX512CD && cpu.X86.HasAVX512VBMI && cpu.X86.HasBMI1 && cpu.X86.HasAVX512VBMI2 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT

//go:noescape
func findVector(after []uint32, text []byte, a, b byte, limit int) int

// shortNumbersVector is shortNumbers, but reads and writes up to vectorFields more elements.
//
//go:noescape
func shortNumbersVector(values []float64, text []byte, starts []uint32, mark byte)

// findSpacesVector stores the position of each space from text[at] on, until it has stored at least
// limit of them or that of a control character. It returns how many it has stored, and may overwrite vectorBytes more.
//
//go:noescape
func findSpacesVector(ends *uint32, text *byte, at, limit int) int

// pairsVector reads the pairs that lie between ends, and returns how many come before the first that it declines.
//
//go:noescape
func pairsVector(index *uint32, value *float64, text *byte, ends *uint32, last int64) int

// Only the kernels use these.
var _, _ = ascending, divisors

// ascending holds the bytes 0, 1, 2 and so on, for the kernels.
var ascending = func() (b [vectorBytes]byte) {
	for i := range b {
		b[i] = byte(i)
	}
	return b
}()

// divisors holds the powers of ten, for the kernels.
var divisors [maxShortBytes]float64 = number.PowersOfTen
