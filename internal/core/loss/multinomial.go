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

// tileRows is how many rows go through the steps of the softmax together. Their
// scores then stay in the cache from one step to the next.
const tileRows = 256

// tile holds a number for each of those rows; see the kernels.
type tile struct{ largest, margin, wrong, factor [tileRows]float64 }

func (multinomial) Eval(b Batch, slope [][]float64) (sum float64) {
	t := new(tile)
	overRows(len(b.Weight), func(k *kernels, lo, hi int) {
		for ; lo < hi; lo += tileRows {
			sum += t.softmax(k, b, slope, lo, min(lo+tileRows, hi))
		}
	})
	return sum
}

// softmax is Eval on the rows from lo up to hi. The label's slope comes from the sum of
// the other classes' probabilities, so it keeps its digits when the label is nearly sure.
func (t *tile) softmax(k *kernels, b Batch, slope [][]float64, lo, hi int) float64 {
	target := b.Target[lo:hi]
	n := len(target)
	largest, margin, wrong, factor := t.largest[:n], t.margin[:n], t.wrong[:n], t.factor[:n]
	copy(largest, b.Score[0][lo:hi])
	for _, score := range b.Score[1:] {
		k.raise(largest, score[lo:hi])
	}
	clear(wrong)
	for class, score := range b.Score {
		k.exponentials(slope[class][lo:hi], score[lo:hi], largest, target, wrong, float64(class))
	}
	for i, y := range target {
		label := int(y)
		margin[i] = b.Score[label][lo+i] - largest[i]
		slope[label][lo+i] = -wrong[i]
	}
	sum := k.normalise(factor, margin, wrong, b.Weight[lo:hi])
	for class := range b.Score {
		k.multiply(slope[class][lo:hi], factor)
	}
	return sum
}

// Curvature uses that p·(1 − p) is |θ|·(1 − |θ|), for the label as for the other classes.
func (l multinomial) Curvature(b Batch, h [][]float64) {
	weight := b.Weight
	b.Weight = slices.Repeat([]float64{1}, len(weight))
	l.Eval(b, h)
	for _, theta := range h[:len(b.Score)] {
		for i, w := range weight {
			size := math.Abs(theta[i])
			theta[i] = w * size * math.Abs(1-size)
		}
	}
}

// FenchelYoung bounds the Kullback-Leibler divergence by the χ² divergence. The bound
// also holds if each wrong class's probability shrinks by a factor of its own.
func (multinomial) FenchelYoung(b Batch, slope [][]float64) (s FenchelYoung) {
	score := make([]float64, len(b.Score))
	for i, w := range b.Weight {
		label := int(b.Target[i])
		wrong := -slope[label][i]
		switch right := w - wrong; {
		case w == 0:
		case wrong <= maxOdds*right:
			s.Quadratic += w * (wrong / right)
		default:
			for k := range score {
				score[k] = b.Score[k][i]
			}
			largest, rest := logSumExp(score)
			s.Linear += w * (rest + (largest - score[label]))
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
