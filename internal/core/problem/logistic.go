package problem

import (
	"math"

	"github.com/spyglass/spyglass/sparse"
)

// logistic is log(1 + exp(−yz)).
type logistic struct{}

// oddsLimit is where a badly misclassified row's slack switches from its
// quadratic bound, the odds against its label, to the linear one, its loss.
const oddsLimit = 1e3

func (logistic) Smoothness() float64 { return 0.25 }

func (logistic) Eval(b Batch, slope [][]float64) float64 {
	return sparse.Logistic(b.Score[0], b.Target, b.Weight, slope[0])
}

func (logistic) Curvature(b Batch, h [][]float64) {
	for i, z := range b.Score[0] {
		e := math.Exp(-math.Abs(z))
		h[0][i] = b.Weight[i] * e / ((1 + e) * (1 + e))
	}
}

// FenchelYoung bounds the Kullback-Leibler divergence by the χ² divergence.
func (logistic) FenchelYoung(b Batch) (s FenchelYoung) {
	for i, z := range b.Score[0] {
		margin := b.Target[i] * z
		if odds := math.Exp(-margin); odds <= oddsLimit {
			s.Quadratic += b.Weight[i] * odds
		} else {
			s.Linear += b.Weight[i] * (1/oddsLimit - margin)
		}
	}
	return s
}

func (logistic) intercepts(classWeight []float64) []float64 {
	return []float64{math.Log(classWeight[1] / classWeight[0])}
}
