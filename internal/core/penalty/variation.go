package penalty

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/space"
)

// variation is the total variation Σ|x[j+1] − x[j]| of each output's
// coefficients. All the features make one block.
type variation struct{ space space.Space }

func (*variation) Traits() Traits { return Traits{} }
func (*variation) onDifferences() {}

func (v *variation) Block(space.Coordinate) (lo, hi space.Coordinate) {
	return 0, space.Coordinate(v.space.Penalised())
}

// NullSpace has, for each output, the direction that moves all its coefficients alike.
func (v *variation) NullSpace() (directions [][]space.Coordinate) {
	if v.space.Features == 0 {
		return nil
	}
	for output := range v.space.Outputs {
		direction := make([]space.Coordinate, v.space.Features)
		for j := range direction {
			direction[j] = v.space.Coordinate(space.Position(j), output)
		}
		directions = append(directions, direction)
	}
	return directions
}

func (v *variation) Value(x []float64) float64 {
	sum := 0.0
	for k := v.space.Outputs; k < len(x); k++ {
		sum += math.Abs(x[k] - x[k-v.space.Outputs])
	}
	return sum
}

// DualNorm is the largest partial sum.
func (v *variation) DualNorm(g, errorBound []float64) float64 {
	largest := 0.0
	for first := range v.space.Outputs {
		sum, sumError := 0.0, 0.0
		for k := first; k < len(g)-v.space.Outputs; k += v.space.Outputs {
			sum += g[k]
			sumError += errorBound[k]
			largest = max(largest, math.Abs(sum)+sumError)
		}
	}
	return largest
}

func (v *variation) Prox(x []float64, t float64) {
	if t == 0 {
		return
	}
	if v.space.Outputs == 1 {
		tautString(x, t)
		return
	}
	line := make([]float64, len(x)/v.space.Outputs)
	for first := range v.space.Outputs {
		for j := range line {
			line[j] = x[first+j*v.space.Outputs]
		}
		tautString(line, t)
		for j, value := range line {
			x[first+j*v.space.Outputs] = value
		}
	}
}

// tautString replaces x with the proximal point of t times its total
// variation, whose partial sums are the shortest path within t of x's. From
// each bend it follows the range of slopes that stay in that tube, and bends
// again at the last contact when the range closes. A flat piece gets one value,
// so it is exactly flat. The idea is that of Condat, "A Direct Algorithm for 1D
// Total Variation Denoising".
func tautString(x []float64, t float64) {
	carry := 0.0 // x's partial sum less the path's, at the bend
	for from := 0; from < len(x); {
		low, high := math.Inf(-1), math.Inf(1)
		lowAt, highAt := from, from
		sum, slope, to := carry, 0.0, -1
		for k := from; to < 0; k++ {
			sum += x[k]
			width, length := t, float64(k-from+1)
			if k == len(x)-1 {
				width = 0
			}
			lower, upper := (sum-width)/length, (sum+width)/length
			switch {
			case lower > high:
				slope, to, carry = high, highAt, -t
			case upper < low:
				slope, to, carry = low, lowAt, t
			case k == len(x)-1:
				slope, to = lower, k
			}
			if lower >= low {
				low, lowAt = lower, k
			}
			if upper <= high {
				high, highAt = upper, k
			}
		}
		for ; from <= to; from++ {
			x[from] = slope
		}
	}
}
