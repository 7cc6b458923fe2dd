package loss

import (
	"math"

	"github.com/spyglass/spyglass/internal/data"
)

// squared is ½(y − z)².
type squared struct{}

func (squared) Traits() Traits {
	return Traits{Link: Identity, Task: data.Regression, OfResidual: true, MaxCurvature: 1, Quadratic: true}
}

func (squared) Eval(b Batch, slope [][]float64) float64 {
	sum, out := 0.0, slope[0]
	for i, z := range b.Score[0] {
		r := z - b.Target[i]
		out[i] = b.Weight[i] * r
		sum += out[i] * r
	}
	return sum / 2
}

func (squared) Curvature(b Batch, h [][]float64) { copy(h[0], b.Weight) }

func (squared) FenchelYoung(b Batch, _ [][]float64) (s FenchelYoung) {
	for i, z := range b.Score[0] {
		r := z - b.Target[i]
		s.Quadratic += b.Weight[i] * r * r / 2
	}
	return s
}

// Intercepts is zero, since the targets have mean zero.
func (squared) Intercepts([]float64) []float64 { return []float64{0} }

func (squared) clipped() clippedQuadratic { return clippedQuadratic{math.Inf(-1), math.Inf(1), 1} }

func (l squared) Linearise(row Row, floor float64, theta, h []float64) {
	theta[0], h[0] = l.clipped().linearise(row.Score[0]-row.Target, floor)
}

func (l squared) FenchelYoungAt(row Row, theta []float64) (gap, excess float64) {
	return l.clipped().fenchelYoungAt(row.Score[0]-row.Target, theta[0])
}
