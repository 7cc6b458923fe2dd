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
	return Traits{Link: Logit, Task: data.Binary, MaxCurvature: 0.25, Lipschitz: true}
}

func (logistic) Eval(b Batch, slope [][]float64) (sum float64) {
	overRows(len(b.Score[0]), func(k *kernels, lo, hi int) {
		sum += k.logistic(b.Score[0][lo:hi], b.Target[lo:hi], b.Weight[lo:hi], slope[0][lo:hi])
	})
	return sum
}

func (logistic) Curvature(b Batch, h [][]float64) {
	overRows(len(b.Score[0]), func(k *kernels, lo, hi int) {
		k.logisticCurvature(b.Score[0][lo:hi], b.Weight[lo:hi], h[0][lo:hi])
	})
}

// FenchelYoung bounds the Kullback-Leibler divergence by the χ² divergence.
func (logistic) FenchelYoung(b Batch, _ [][]float64) (s FenchelYoung) {
	overRows(len(b.Score[0]), func(k *kernels, lo, hi int) {
		linear, quadratic := k.logisticBound(b.Score[0][lo:hi], b.Target[lo:hi], b.Weight[lo:hi])
		s.Add(FenchelYoung{Linear: linear, Quadratic: quadratic}, 1)
	})
	return s
}

func (logistic) Intercepts(classWeight []float64) []float64 {
	return []float64{math.Log(classWeight[1] / classWeight[0])}
}

// logProbabilities returns the logarithms of the probabilities of a row's label and of the other.
func (logistic) logProbabilities(row Row) (right, wrong float64) {
	margin := row.Target * row.Score[0]
	shared := math.Log1p(math.Exp(-math.Abs(margin)))
	return min(margin, 0) - shared, min(-margin, 0) - shared
}

func (l logistic) Linearise(row Row, floor float64, theta, h []float64) {
	logRight, logWrong := l.logProbabilities(row)
	wrong := math.Exp(logWrong)
	theta[0] = -row.Target * wrong
	h[0] = wrong * max(math.Exp(logRight), floor/(1-logRight))
}

func (l logistic) FenchelYoungAt(row Row, theta []float64) (gap, excess float64) {
	wrong := -row.Target * theta[0]
	if wrong < 0 {
		return 0, math.Inf(1)
	}
	logRight, logWrong := l.logProbabilities(row)
	inside := min(wrong, 1)
	return divergence(inside, logWrong) + divergence(1-inside, logRight), wrong - inside
}
