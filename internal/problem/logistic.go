package problem

import "math"

// logistic is log(1 + exp(−yz)).
type logistic struct{}

// oddsLimit is where a badly misclassified row's slack switches from its
// quadratic bound, the odds against its label, to the linear one, its loss.
const oddsLimit = 1e3

func (logistic) Smoothness() float64 { return 0.25 }

func (logistic) Eval(b Batch, slope [][]float64) float64 {
	sum := 0.0
	for i, z := range b.Score[0] {
		y, w := b.Target[i], b.Weight[i]
		margin := y * z
		e := math.Exp(-math.Abs(margin))
		wrong := 1 / (1 + e)
		if margin > 0 {
			wrong *= e
		}
		slope[0][i] = -y * w * wrong
		sum += w * (math.Log1p(e) + max(-margin, 0))
	}
	return sum
}

func (logistic) Curvature(b Batch, h [][]float64) {
	for i, z := range b.Score[0] {
		e := math.Exp(-math.Abs(z))
		h[0][i] = b.Weight[i] * e / ((1 + e) * (1 + e))
	}
}

// Slack bounds the Kullback-Leibler divergence by the χ² divergence.
func (logistic) Slack(b Batch) (s Slack) {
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
