// Package nonsmooth holds the methods for losses with a kink, hinge and quantile:
// sdca, pdcd, and the search for their largest useful l1.
//
// Such a loss is the largest of θ·r over an interval of slopes θ, r being the
// row's score less its target. The methods keep a slope for each row, and that
// is the certificate's dual point.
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

// kinks holds the rows' slopes.
type kinks struct {
	*local.Task
	target, weight []float64
	// theta lies between lo and hi, which are both zero for a row without weight.
	theta, lo, hi []float64
}

func newKinks(t *local.Task) *kinks {
	m := len(t.Shard.Target)
	k := &kinks{Task: t, target: t.Shard.Target, weight: t.Shard.Weight, theta: make([]float64, m), lo: make([]float64, m), hi: make([]float64, m)}
	for i, y := range k.target {
		if k.weight[i] > 0 {
			k.lo[i], k.hi[i] = t.Problem.Loss.(loss.PiecewiseLinear).Slopes(y)
		}
	}
	return k
}

// size returns the size of a residual before any fitting.
func (k *kinks) size() float64 {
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

// null returns the best point that has no coefficient but the intercept, and sets
// the slopes to a subgradient there that proves it. The rows that lie on the kink,
// which it also returns, all go the same part of the way through their intervals.
func (k *kinks) null() (x []float64, tied []int) {
	x, level := make([]float64, len(k.Index)), 0.0
	if k.Problem.Intercept {
		order := space.Span(0, len(k.target))
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(k.target[a], k.target[b]) })
		slope := sparse.Dot(k.weight, k.lo)
		for _, i := range order {
			if k.weight[i] == 0 {
				continue
			}
			level, slope = k.target[i], slope+k.weight[i]*(k.hi[i]-k.lo[i])
			if slope >= 0 {
				break
			}
		}
		x[len(x)-1] = level
		k.Shard.Work += int64(32 * len(order))
	}
	room := 0.0
	for i, y := range k.target {
		k.theta[i] = k.lo[i]
		if y < level {
			k.theta[i] = k.hi[i]
		} else if y == level && k.weight[i] > 0 {
			tied, room = append(tied, i), room+k.weight[i]*(k.hi[i]-k.lo[i])
		}
	}
	part := clip(-sparse.Dot(k.weight, k.theta)/room, 0, 1)
	for _, i := range tied {
		k.theta[i] = 0
		if k.Problem.Intercept {
			k.theta[i] = k.lo[i] + part*(k.hi[i]-k.lo[i])
		}
	}
	return x, tied
}

// resume returns the task's start, and sets the slopes to go with it: those that
// the last l1 left, or else a subgradient. If the start has no coefficients it
// does nothing, and reports so.
func (k *kinks) resume() (x []float64, ok bool) {
	x = k.Start()
	if local.IsZero(x[:k.Penalised()]) {
		return nil, false
	}
	if k.Dual != nil {
		copy(k.theta, k.Dual)
		return x, true
	}
	// A start is seldom exact, so rows close to the kink count as on it.
	near := 1e-3 * k.Shard.MoveTo(k.Local, x)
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
func (k *kinks) certify(x []float64) problem.Certificate {
	k.Dual = append(k.Dual[:0], k.theta...)
	if k.Problem.Intercept {
		k.balance(k.Dual)
	}
	return k.Certify(x, k.Dual)
}

// balance makes the slopes sum to zero, as an intercept requires. It moves first
// those inside their intervals, whose rows are on the kink and lose nothing by
// it, and then shrinks the slopes of the sign that is still in excess.
func (k *kinks) balance(theta []float64) {
	inside := func(i int) float64 { return min(theta[i]-k.lo[i], k.hi[i]-theta[i]) }
	room := 0.0
	for i, w := range k.weight {
		room += w * inside(i)
	}
	if room > 0 {
		part := clip(sparse.Dot(k.weight, theta)/room, -1, 1)
		for i := range theta {
			theta[i] = clip(theta[i]-part*inside(i), k.lo[i], k.hi[i])
		}
	}
	excess, side := sparse.Dot(k.weight, theta), 0.0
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

// margin returns, at the shard's current point, how far row i is from the kink if
// its slope is the one that belongs there. Otherwise it returns minus that distance.
func (k *kinks) margin(i int) float64 {
	r := k.Shard.Scores()[i] - k.target[i]
	if r > 0 && k.theta[i] == k.hi[i] || r < 0 && k.theta[i] == k.lo[i] {
		return math.Abs(r)
	}
	return -math.Abs(r)
}

// worstMiss returns the farthest that any row lies on the wrong side of the kink
// for its slope. A row that is farther on the right side is unlikely to cross soon.
func (k *kinks) worstMiss() float64 {
	worst := 0.0
	for i, w := range k.weight {
		if w > 0 {
			worst = max(worst, -k.margin(i))
		}
	}
	return worst
}

// widthFor returns a margin within which lie that many settled rows: rows whose margin is above zero.
func (k *kinks) widthFor(settled int) float64 {
	var margins []float64
	for i, w := range k.weight {
		if margin := k.margin(i); w > 0 && margin > 0 {
			margins = append(margins, margin)
		}
	}
	if len(margins) <= settled {
		return math.Inf(1)
	}
	slices.Sort(margins)
	k.Shard.Work += int64(32 * len(margins))
	return margins[settled]
}

// within returns the rows with weight whose margin is at most width.
func (k *kinks) within(width float64) (rows []int) {
	for i, w := range k.weight {
		if w > 0 && k.margin(i) <= width {
			rows = append(rows, i)
		}
	}
	k.Shard.Work += int64(4 * len(k.weight))
	return rows
}

// takeSlopes sets the slopes of the listed rows from their α, each a weight times
// a slope, keeping those at a bound exactly there.
func (k *kinks) takeSlopes(rows []int, alpha []float64) {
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

// mismatch returns what the rows add to the gap by lying on the wrong side of the
// kink for their slopes. It leaves out the rows listed, which rise.
func (k *kinks) mismatch(except []int) float64 {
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
