package sdca

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/problem"
)

// conjugate is a loss as the dual problem sees it. A row has a slope θ and a score z for
// each output. Its share of the duality gap is its weight times ℓ(z) + ℓ*(θ) − θ·z.
// Zero slopes are always feasible, and so are any slopes shrunk towards zero.
type conjugate interface {
	// margin returns how far the score is from moving a slope that is held at a bound. For any
	// other slope it returns minus the violation of the optimality condition.
	margin(theta, z, target float64) float64
	// gap returns ℓ(z) + ℓ*(θ) − θ·z.
	gap(theta, z []float64, target float64) float64
	// balance moves the slopes of all the rows, a little if it can, so that their
	// weighted sum is zero for each output. An intercept requires that of a dual point.
	balance(theta, target, weight []float64)
}

// scalar is the conjugate of a loss that has one output.
type scalar interface {
	conjugate
	// ascend maximises the dual objective over the row's slope, given that its score z falls by q
	// for each unit by which that rises. It returns about the gap, and the margin, that the row had.
	ascend(r *row, z, q float64) (gap, margin float64)
}

// newConjugate returns the conjugate of the problem's loss, or nil if there is none for it.
func newConjugate(l loss.Loss, outputs int) conjugate {
	if c, ok := newClipped(l); ok {
		return c
	}
	dual, ok := l.(loss.Dual)
	switch {
	case !ok || l.Traits().Link != loss.Logit:
		return nil
	case outputs == 1:
		return logistic{entropy{dual}}
	}
	return newMultinomial(entropy{dual}, outputs)
}

// Takes reports whether the method can take the spec's loss.
func Takes(spec problem.Spec) bool {
	l, err := loss.New(spec.Loss, loss.Params{})
	return err == nil && newConjugate(l, 1) != nil
}

// entropy gives the gap of a loss whose slopes are probabilities less the label.
type entropy struct{ dual loss.Dual }

// margin is zero, since no probability ever reaches a bound.
func (entropy) margin(_, _, _ float64) float64 { return 0 }

func (e entropy) gap(theta, z []float64, target float64) float64 {
	// roundingExcess is how far a sum of probabilities can exceed 1 by rounding.
	const roundingExcess = 1e-13
	gap, excess := e.dual.FenchelYoungAt(loss.Row{Score: z, Target: target}, theta)
	if excess > roundingExcess {
		return math.Inf(1)
	}
	return gap
}

// balanceWithin is conjugate.balance for one output. It first moves each slope in proportion
// to its room, which is at most its distance from a bound: a slope between its bounds adds
// only to the second order of the gap. Then it shrinks the slopes of the sign still in excess.
func balanceWithin(theta, weight []float64, room func(row int) float64) {
	excess, width := 0.0, 0.0
	for i, w := range weight {
		excess += w * theta[i]
		width += w * room(i)
	}
	if width > 0 {
		part := clip(excess/width, -1, 1)
		for i := range theta {
			theta[i] -= part * room(i)
		}
	}
	var positive, negative float64
	for i, w := range weight {
		positive += w * max(theta[i], 0)
		negative -= w * min(theta[i], 0)
	}
	for i, slope := range theta {
		if slope > 0 && positive > negative {
			theta[i] *= negative / positive
		} else if slope < 0 && negative > positive {
			theta[i] *= positive / negative
		}
	}
}

func clip(v, lo, hi float64) float64 {
	// The built-in min and max are slower, for their care with NaN and signed zeros.
	if v < lo {
		return lo
	}
	if v > hi {
		return hi
	}
	return v
}
