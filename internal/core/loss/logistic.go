package loss

import (
	"math"

	"github.com/spyglass/spyglass/internal/data"
)

// logistic is log(1 + exp(−yz)).
type logistic struct{}

// A row's Fenchel–Young bound is quadratic, with the odds against its label as the
// coefficient, while those are at most maxOdds. Beyond that it is linear, by its loss.
const maxOdds = 1e3

func (logistic) Traits() Traits {
	return Traits{Link: Logit, Task: data.Binary, MaxCurvature: 0.25}
}

func (logistic) Eval(b Batch, slope [][]float64) float64 {
	return logisticSum(b.Score[0], b.Target, b.Weight, slope[0])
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
		if odds := math.Exp(-margin); odds <= maxOdds {
			s.Quadratic += b.Weight[i] * odds
		} else {
			s.Linear += b.Weight[i] * (1/maxOdds - margin)
		}
	}
	return s
}

func (logistic) Intercepts(classWeight []float64) []float64 {
	return []float64{math.Log(classWeight[1] / classWeight[0])}
}
