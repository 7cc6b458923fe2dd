package loss

import (
	"math"

	"github.com/spyglass/spyglass/internal/data"
)

// quantile is the pinball loss: level·(y − z) below the target, (1 − level)·(z − y) above.
type quantile struct{ level float64 }

func (quantile) Traits() Traits {
	return Traits{Link: Identity, Task: data.Regression, OfResidual: true, MaxCurvature: math.Inf(1), Lipschitz: true}
}

func (l quantile) Slopes(float64) (lo, hi float64) { return -l.level, 1 - l.level }

func (l quantile) Eval(b Batch, slope [][]float64) float64 {
	sum := 0.0
	for i, z := range b.Score[0] {
		r := z - b.Target[i]
		slope[0][i] = b.Weight[i] * (1 - l.level)
		if r < 0 {
			slope[0][i] = -b.Weight[i] * l.level
		}
		sum += slope[0][i] * r
	}
	return sum
}
