package loss

import (
	"math"

	"github.com/spyglass/spyglass/internal/data"
)

// squaredHinge is max(0, 1 − yz)².
type squaredHinge struct{}

func (squaredHinge) Traits() Traits {
	return Traits{Link: Margin, Task: data.Binary, MaxCurvature: 2}
}

func (squaredHinge) Eval(b Batch, slope [][]float64) float64 {
	sum := 0.0
	for i, z := range b.Score[0] {
		short := max(0, 1-b.Target[i]*z)
		slope[0][i] = -2 * b.Weight[i] * b.Target[i] * short
		sum += b.Weight[i] * short * short
	}
	return sum
}

// Curvature gives the rows beyond the margin a hundredth of the others', since a
// step can bring them back.
func (squaredHinge) Curvature(b Batch, h [][]float64) {
	for i, z := range b.Score[0] {
		h[0][i] = 2 * b.Weight[i]
		if b.Target[i]*z > 1 {
			h[0][i] /= 100
		}
	}
}

func (squaredHinge) FenchelYoung(b Batch, _ [][]float64) (s FenchelYoung) {
	for i, z := range b.Score[0] {
		short := max(0, 1-b.Target[i]*z)
		s.Quadratic += b.Weight[i] * short * short
	}
	return s
}

func (squaredHinge) Intercepts(w []float64) []float64 {
	return []float64{(w[1] - w[0]) / (w[1] + w[0])}
}

func (squaredHinge) clipped(target float64) clippedQuadratic {
	if target > 0 {
		return clippedQuadratic{math.Inf(-1), 0, 2}
	}
	return clippedQuadratic{0, math.Inf(1), 2}
}

func (l squaredHinge) Linearise(row Row, floor float64, theta, h []float64) {
	theta[0], h[0] = l.clipped(row.Target).linearise(row.Score[0]-row.Target, floor)
}

func (l squaredHinge) FenchelYoungAt(row Row, theta []float64) (gap, excess float64) {
	return l.clipped(row.Target).fenchelYoungAt(row.Score[0]-row.Target, theta[0])
}
