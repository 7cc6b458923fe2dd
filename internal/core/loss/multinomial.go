package loss

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/data"
)

// multinomial is the softmax cross-entropy, with a score for each class.
type multinomial struct{}

func (multinomial) Traits() Traits {
	return Traits{Link: Logit, Task: data.Multiclass, MaxCurvature: 0.5, Lipschitz: true}
}

// softmax sets p to row i's class probabilities. It returns the row's loss and
// the probability of the wrong classes, each without cancellation.
func softmax(b Batch, i int, p []float64) (loss, wrong float64) {
	label, best := int(b.Target[i]), 0
	for k, z := range b.Score {
		if z[i] > b.Score[best][i] {
			best = k
		}
	}
	others := 0.0
	for k, z := range b.Score {
		p[k] = math.Exp(z[i] - b.Score[best][i])
		if k != best {
			others += p[k]
		}
	}
	for k := range p {
		p[k] /= 1 + others
		if k != label {
			wrong += p[k]
		}
	}
	return math.Log1p(others) + (b.Score[best][i] - b.Score[label][i]), wrong
}

func (multinomial) Eval(b Batch, slope [][]float64) float64 {
	p, sum := make([]float64, len(b.Score)), 0.0
	for i, w := range b.Weight {
		loss, wrong := softmax(b, i, p)
		p[int(b.Target[i])] = -wrong
		for k := range p {
			slope[k][i] = w * p[k]
		}
		sum += w * loss
	}
	return sum
}

func (multinomial) Curvature(b Batch, h [][]float64) {
	p := make([]float64, len(b.Score))
	for i, w := range b.Weight {
		softmax(b, i, p)
		for k := range p {
			h[k][i] = w * p[k] * (1 - p[k])
		}
	}
}

// FenchelYoung bounds the Kullback-Leibler divergence by the χ² divergence.
func (multinomial) FenchelYoung(b Batch) (s FenchelYoung) {
	p := make([]float64, len(b.Score))
	for i, w := range b.Weight {
		loss, wrong := softmax(b, i, p)
		if odds := wrong / p[int(b.Target[i])]; odds <= maxOdds {
			s.Quadratic += w * odds
		} else {
			s.Linear += w * loss
		}
	}
	return s
}

func (multinomial) Intercepts(classWeight []float64) []float64 {
	b, mean := make([]float64, len(classWeight)), 0.0
	for k, w := range classWeight {
		b[k] = math.Log(w)
		mean += b[k] / float64(len(b))
	}
	for k := range b {
		b[k] -= mean
	}
	return b
}

// logSumExp returns the largest score, and the logarithm of the sum of the scores' exponentials less that.
func logSumExp(score []float64) (largest, rest float64) {
	best := slices.Index(score, slices.Max(score))
	for k, z := range score {
		if k != best {
			rest += math.Exp(z - score[best])
		}
	}
	return score[best], math.Log1p(rest)
}

func (multinomial) Linearise(row Row, floor float64, theta, h []float64) {
	label := int(row.Target)
	largest, rest := logSumExp(row.Score)
	logRight, wrong := row.Score[label]-largest-rest, 0.0
	for k, z := range row.Score {
		h[k] = math.Exp(z - largest - rest)
		if k != label {
			wrong += h[k]
		}
	}
	copy(theta, h)
	theta[label] = -wrong
	// The floor moves some probability to the label.
	if minRight := min(floor/(1-logRight), 0.5); h[label] < minRight {
		for k := range h {
			h[k] *= (1 - minRight) / wrong
		}
		h[label] = minRight
	}
}

func (multinomial) FenchelYoungAt(row Row, theta []float64) (gap, excess float64) {
	label := int(row.Target)
	excess = max(-theta[label]-1, 0)
	largest, rest := logSumExp(row.Score)
	for k, z := range row.Score {
		next := theta[k] / (1 + excess)
		if k == label {
			next = max(1+next, 0)
		} else if next < 0 {
			return 0, math.Inf(1)
		}
		gap += divergence(next, z-largest-rest)
	}
	return gap, excess
}
