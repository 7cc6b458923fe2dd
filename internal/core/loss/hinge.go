package loss

import (
	"math"

	"github.com/spyglass/spyglass/internal/data"
)

// hinge is max(0, 1 − yz).
type hinge struct{}

func (hinge) Traits() Traits {
	return Traits{Link: Margin, Task: data.Binary, MaxCurvature: math.Inf(1), Lipschitz: true}
}

func (hinge) Slopes(target float64) (lo, hi float64) { return min(-target, 0), max(-target, 0) }

func (hinge) Eval(b Batch, slope [][]float64) float64 {
	sum := 0.0
	for i, z := range b.Score[0] {
		slope[0][i] = 0
		if short := 1 - b.Target[i]*z; short > 0 {
			slope[0][i] = -b.Weight[i] * b.Target[i]
			sum += b.Weight[i] * short
		}
	}
	return sum
}
