package nonsmooth

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

// The restart rule is that of Applegate and others' PDLP: restart when the defect
// has fallen to sufficient times its value at the last restart; or to necessary
// times it, and is rising; or when that restart is old for the program's age.
const (
	lookEvery  = 32 // epochs
	sufficient = 0.2
	necessary  = 0.8
	old        = 0.36
)

// balanceRange bounds the balance, either way, once rounding is all that moves x or y.
const balanceRange = 1e9

// pair is a point with its multipliers.
type pair struct{ x, y []float64 }

// restarter runs a program whose f is linear. On a problem that is piecewise
// linear the iterates circle the solution, so their mean is far closer to it, and
// restarting from the mean turns slow convergence into linear convergence.
type restarter struct {
	*program
	anchor, sum pair
	size        float64 // that of a residual before any fitting
	// age and epochs count from the program's start and from the anchor.
	age, epochs            int
	anchorDefect, lastLook float64
}

func newRestarter(p *program, x, y []float64, size float64) *restarter {
	p.prepare(x, y)
	r := &restarter{program: p, size: size}
	r.anchorAt(pair{slices.Clone(x), y})
	return r
}

func (r *restarter) anchorAt(at pair) {
	r.anchor, r.sum = at, pair{make([]float64, len(at.x)), make([]float64, len(at.y))}
	r.epochs, r.anchorDefect, r.lastLook = 0, r.defect(at.x, at.y), math.Inf(1)
}

func (r *restarter) epoch() {
	r.program.epoch()
	sparse.Axpy(r.sum.x, 1, r.x)
	for j := range r.rows {
		r.sum.y[j] += r.rows[j].z
	}
	r.task.Shard.Work += int64(len(r.x) + len(r.rows))
	r.age++
	r.epochs++
	if r.epochs%lookEvery != 0 {
		return
	}
	best, defect := r.best()
	if defect <= sufficient*r.anchorDefect || defect <= necessary*r.anchorDefect && defect > r.lastLook || float64(r.epochs) >= old*float64(r.age) {
		r.rebalance(best)
		r.reset(best.x, best.y)
		r.anchorAt(best)
	} else {
		r.lastLook = defect
	}
}

// best returns whichever of the current pair and the mean since the anchor has the smaller defect.
func (r *restarter) best() (pair, float64) {
	current := pair{slices.Clone(r.x), r.multipliers()}
	defect := r.defect(current.x, current.y)
	if r.epochs == 0 {
		return current, defect
	}
	mean := pair{make([]float64, len(r.x)), make([]float64, len(r.h))}
	sparse.Axpy(mean.x, 1/float64(r.epochs), r.sum.x)
	for j, h := range r.h {
		// The small step takes a mean that only rounding keeps off its bound onto it.
		mean.y[j] = clip(r.sum.y[j]/float64(r.epochs)+1e-6*r.balance*h.reach*r.rows[j].residual, h.lo, h.hi)
	}
	if other := r.defect(mean.x, mean.y); other < defect {
		return mean, other
	}
	return current, defect
}

// rebalance moves the balance toward the one under which x and y have come equally
// far from the anchor. Bounds stop y and nothing stops x, so that rule alone can
// feed on its own overshoot; hence the floor, at which x is still held back by
// residuals no larger than those before any fitting.
func (r *restarter) rebalance(to pair) {
	primal, dual, square, reach := 0.0, 0.0, 0.0, flat
	for k, value := range to.x {
		primal += r.weight[k] * (value - r.anchor.x[k]) * (value - r.anchor.x[k])
	}
	for j, value := range to.y {
		dual += (value - r.anchor.y[j]) * (value - r.anchor.y[j]) / r.h[j].reach
		square, reach = square+value*value/r.h[j].reach, reach+r.h[j].reach
	}
	if primal+dual > 0 {
		r.balance *= clip(math.Sqrt(math.Sqrt(dual/primal)/r.balance), 0.25, 4)
		r.balance = clip(r.balance, max(math.Sqrt(square/reach)/2, 1/balanceRange)/r.size, balanceRange/r.size)
	}
}
