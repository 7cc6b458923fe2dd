package loss

import (
	"math"

	"github.com/spyglass/spyglass/internal/data"
)

// multinomial is the softmax cross-entropy, with a score for each class.
type multinomial struct{}

func (multinomial) Traits() Traits {
	return Traits{Link: Logit, Task: data.Multiclass, MaxCurvature: 0.5}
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
