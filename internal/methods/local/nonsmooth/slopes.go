// Package nonsmooth holds pdcd, the method for the piecewise linear losses, hinge and quantile.
//
// Such a loss is the maximum of θ·r over an interval of slopes θ, where the residual
// r is the row's score less its target. Its kink is at r = 0. The method keeps a
// slope for each row, and those are the certificate's dual point.
package nonsmooth

import (
	"cmp"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// A start is seldom exact, so a row counts as on the kink if its residual is
	// within kinkTolerance times the mean loss.
	kinkTolerance = 1e-3
	// sortWork is the rough cost of sorting, for each element, in the units of shard.Shard.Work.
	sortWork = 32
)

// rowSlopes holds the dual variables: a slope θ for each row.
type rowSlopes struct {
	*local.Task
	target, weight []float64
	// theta lies between lo and hi, which are both zero for a row without weight.
	theta, lo, hi []float64
}

func newRowSlopes(t *local.Task) *rowSlopes {
	m := len(t.Shard.Target)
	k := &rowSlopes{Task: t, target: t.Shard.Target, weight: t.Shard.Weight}
	k.theta = make([]float64, m)
	k.lo, k.hi = make([]float64, m), make([]float64, m)
	for i, y := range k.target {
		if k.weight[i] > 0 {
			k.lo[i], k.hi[i] = t.Problem.Loss.(loss.PiecewiseLinear).Slopes(y)
		}
	}
	return k
}

// residualScale returns the mean absolute residual at x = 0, or 1 if that is zero.
func (k *rowSlopes) residualScale() float64 {
	sum := 0.0
	for i, w := range k.weight {
		sum += w * math.Abs(k.target[i])
	}
	return cmp.Or(sum, 1)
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

// nullModel returns the best point that has no coefficient but the intercept, and sets
// the slopes to a subgradient that proves it optimal. It also returns the rows that
// lie on the kink. Their slopes are lo + part·(hi − lo), with the one part that makes
// all the slopes sum to zero; without an intercept they are zero.
func (k *rowSlopes) nullModel() (x []float64, tied []int) {
	x = make([]float64, len(k.Index))
	intercept := 0.0
	if k.Problem.Intercept {
		// The intercept is a weighted quantile: the target at which the derivative turns non-negative.
		order := space.Span(0, len(k.target))
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(k.target[a], k.target[b]) })
		slope := sparse.Dot(k.weight, k.lo)
		for _, i := range order {
			if k.weight[i] == 0 {
				continue
			}
			intercept = k.target[i]
			slope += k.weight[i] * (k.hi[i] - k.lo[i])
			if slope >= 0 {
				break
			}
		}
		x[len(x)-1] = intercept
		k.Shard.Work += int64(sortWork * len(order))
	}
	width := 0.0
	for i, y := range k.target {
		k.theta[i] = k.lo[i]
		if y < intercept {
			k.theta[i] = k.hi[i]
		} else if y == intercept && k.weight[i] > 0 {
			tied = append(tied, i)
			width += k.weight[i] * (k.hi[i] - k.lo[i])
		}
	}
	part := clip(-sparse.Dot(k.weight, k.theta)/width, 0, 1)
	for _, i := range tied {
		k.theta[i] = 0
		if k.Problem.Intercept {
			k.theta[i] = k.lo[i] + part*(k.hi[i]-k.lo[i])
		}
	}
	return x, tied
}

// warmStart returns the task's start, and sets the slopes to go with it: those that
// the last l1 left, or else a subgradient. If the start has no coefficients it
// does nothing, and reports so.
func (k *rowSlopes) warmStart() (x []float64, ok bool) {
	x = k.Start()
	if local.IsZero(x[:k.Penalised()]) {
		return nil, false
	}
	if k.Dual != nil {
		copy(k.theta, k.Dual)
		return x, true
	}
	near := kinkTolerance * k.Shard.MoveTo(k.Local, x)
	for i, z := range k.Shard.Scores() {
		switch r := z - k.target[i]; {
		case r > near:
			k.theta[i] = k.hi[i]
		case r < -near:
			k.theta[i] = k.lo[i]
		default:
			k.theta[i] = (k.lo[i] + k.hi[i]) / 2
		}
	}
	return x, true
}

// certify returns the certificate of x with the slopes as the dual point.
func (k *rowSlopes) certify(x []float64) problem.Certificate {
	k.Dual = append(k.Dual[:0], k.theta...)
	if k.Problem.Intercept {
		k.makeSumZero(k.Dual)
	}
	return k.Certify(x, k.Dual)
}

// makeSumZero makes the slopes sum to zero, as an intercept requires. It moves first
// those inside their intervals, whose rows are on the kink and so add nothing to
// the gap. Then it shrinks the slopes of the sign that is still in excess.
func (k *rowSlopes) makeSumZero(theta []float64) {
	inside := func(i int) float64 { return min(theta[i]-k.lo[i], k.hi[i]-theta[i]) }
	width := 0.0
	for i, w := range k.weight {
		width += w * inside(i)
	}
	if width > 0 {
		part := clip(sparse.Dot(k.weight, theta)/width, -1, 1)
		for i := range theta {
			theta[i] = clip(theta[i]-part*inside(i), k.lo[i], k.hi[i])
		}
	}
	excess := sparse.Dot(k.weight, theta)
	side := 0.0 // the sum over the slopes of the same sign as excess
	for i, w := range k.weight {
		if theta[i]*excess > 0 {
			side += w * theta[i]
		}
	}
	for i := range theta {
		if theta[i]*excess > 0 {
			theta[i] *= max(1-excess/side, 0)
		}
	}
	k.Shard.Work += int64(6 * len(theta))
}

// setFromAlpha sets the slopes of the listed rows from their α, each a weight times
// a slope, keeping those at a bound exactly there.
func (k *rowSlopes) setFromAlpha(rows []int, alpha []float64) {
	for at, i := range rows {
		switch w := k.weight[i]; {
		case alpha[at] <= w*k.lo[i]:
			k.theta[i] = k.lo[i]
		case alpha[at] >= w*k.hi[i]:
			k.theta[i] = k.hi[i]
		default:
			k.theta[i] = clip(alpha[at]/w, k.lo[i], k.hi[i])
		}
	}
}

// lossGap returns the loss's share of the duality gap, Σ weight·(ℓ(r) − θ·r), at the
// shard's current point. It leaves out the rows in except, which must rise.
func (k *rowSlopes) lossGap(except []int) float64 {
	sum := 0.0
	for i, z := range k.Shard.Scores() {
		if len(except) > 0 && except[0] == i {
			except = except[1:]
		} else {
			r := z - k.target[i]
			sum += k.weight[i] * max((k.lo[i]-k.theta[i])*r, (k.hi[i]-k.theta[i])*r)
		}
	}
	return sum
}
