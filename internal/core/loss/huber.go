package loss

import (
	"math"

	"github.com/spyglass/spyglass/internal/data"
)

// huber is ½r² for residuals r up to delta in size, and delta·(|r| − delta/2) beyond.
type huber struct{ delta float64 }

func (huber) Traits() Traits {
	return Traits{Link: Identity, Task: data.Regression, OfResidual: true, MaxCurvature: 1, Lipschitz: true}
}

func (l huber) Eval(b Batch, slope [][]float64) float64 {
	sum := 0.0
	for i, z := range b.Score[0] {
		r := z - b.Target[i]
		clipped := max(-l.delta, min(r, l.delta))
		slope[0][i] = b.Weight[i] * clipped
		sum += slope[0][i] * (r - clipped/2)
	}
	return sum
}

// Curvature is that of the tightest quadratic above the loss.
func (l huber) Curvature(b Batch, h [][]float64) {
	for i, z := range b.Score[0] {
		h[0][i] = b.Weight[i] * l.delta / max(l.delta, math.Abs(z-b.Target[i]))
	}
}

func (l huber) FenchelYoung(b Batch, _ [][]float64) (s FenchelYoung) {
	for i, z := range b.Score[0] {
		r := math.Abs(z - b.Target[i])
		clipped := min(r, l.delta)
		s.Linear += b.Weight[i] * clipped * (r - clipped)
		s.Quadratic += b.Weight[i] * clipped * clipped / 2
	}
	return s
}

func (l huber) clipped() clippedQuadratic { return clippedQuadratic{-l.delta, l.delta, 1} }

func (l huber) Linearise(row Row, floor float64, theta, h []float64) {
	theta[0], h[0] = l.clipped().linearise(row.Score[0]-row.Target, floor)
}

func (l huber) FenchelYoungAt(row Row, theta []float64) (gap, excess float64) {
	return l.clipped().fenchelYoungAt(row.Score[0]-row.Target, theta[0])
}
