package sdca

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/sparse"
)

// primal is the point that belongs to the slopes. Let g be the sum over the rows of
// weight·θ·row. The coefficients minimise x·g + r(x) + (κ/2)·‖x − centre‖², where r
// is the regulariser; see proximal for κ. So they are the proximal point of
//
//	v = step·(κ·centre − g),  step = 1/(l2 + κ)
//
// under the rest of r. An intercept has no penalty, and so needs Σ weight·θ = 0. It is
// the multiplier of that constraint, found by the method of multipliers.
type primal struct {
	*design
	l2, kappa, step float64
	v, centre       []float64

	// rest is r without its l2, or nil if that leaves nothing. The coefficients are then v itself.
	rest *problem.Regulariser
	// If thresholded, they are v soft-thresholded from lo to hi, which a row's product does as it goes.
	// If blockwise, each update takes the proximal step in its own blocks.
	thresholded, blockwise bool
	lo, hi                 float64
	// x holds them. If thresholded it is current only after coefficients has been called.
	x []float64

	// The intercepts fall by interceptStep for each unit that slopeSum, Σ weight·θ, rises.
	intercept, slopeSum []float64
	interceptStep       float64

	scaled []float64 // a buffer, by output
}

// newPrimal returns the point of zero slopes with those intercepts.
func newPrimal(d *design, p *problem.Problem, intercept []float64) *primal {
	w := &primal{design: d, l2: p.Spec.L2, step: 1 / p.Spec.L2, v: make([]float64, d.length)}
	w.intercept, w.slopeSum, w.scaled = slices.Clone(intercept), make([]float64, d.outputs), make([]float64, d.outputs)
	w.x = w.v
	if p.L1 > 0 || p.Spec.NonNegative {
		w.rest, w.x = withoutL2(d, p), make([]float64, d.length)
		w.thresholded = d.outputs == 1 && !w.rest.Grouped() && p.Spec.Factors == nil
		w.blockwise = !w.thresholded
		w.setThresholds(p)
	}
	return w
}

// withoutL2 returns the rest of the regulariser.
func withoutL2(d *design, p *problem.Problem) *problem.Regulariser {
	rest := *p
	rest.Spec.L2 = 0
	return d.regulariser(&rest)
}

func (w *primal) setThresholds(p *problem.Problem) {
	w.lo, w.hi = -w.step*p.L1, w.step*p.L1
	if p.Spec.NonNegative {
		w.lo = math.Inf(-1)
	}
}

// score returns the row's score, if there is one output.
func (w *primal) score(r *row) float64 {
	if w.thresholded {
		return r.DotThresholded(w.v, w.lo, w.hi) + w.intercept[0]
	}
	return r.Dot(w.x) + w.intercept[0]
}

// curvature returns a bound on how far the row's scores fall as its slopes rise by 1.
func (w *primal) curvature(r *row) float64 { return r.weight * (w.step*r.square + w.interceptStep) }

// move follows a change of the row's slopes.
func (w *primal) move(r *row, change []float64) {
	for k, c := range change {
		w.scaled[k] = w.moveIntercept(k, r.weight*c)
	}
	r.addTo(w.v, w.scaled)
	if w.blockwise {
		w.proxBlocksOf(r)
	}
}

// moveOne is move for one output.
func (w *primal) moveOne(r *row, change float64) {
	r.AddTo(w.v, w.moveIntercept(0, r.weight*change))
	if w.blockwise {
		w.proxBlocksOf(r)
	}
}

// moveIntercept follows a change of a weighted slope, and returns the multiple of its row that v gains.
func (w *primal) moveIntercept(output int, change float64) float64 {
	w.slopeSum[output] += change
	w.intercept[output] -= w.interceptStep * change
	return -w.step * change
}

// proxBlocksOf brings x up to date in the blocks where the row has an entry.
func (w *primal) proxBlocksOf(r *row) {
	// proxWork is the cost of a coordinate's proximal step, in the units of shard.Shard.Work.
	const proxWork = 4
	x, v, next := w.x[w.first:], w.v[w.first:], 0
	for _, j := range r.Indices() {
		place := int(j)*w.outputs - w.first
		for next = max(next, place); next < place+w.outputs; {
			lo, hi := w.rest.Block(next)
			copy(x[lo:hi], v[lo:hi])
			w.rest.ProxBlock(x[lo:hi], lo, w.step)
			w.shard.Work += int64(proxWork * (hi - lo))
			next = hi
		}
	}
}

// coefficients returns x, which is valid until the next move.
func (w *primal) coefficients() []float64 {
	if w.thresholded {
		for k, v := range w.v {
			w.x[k] = v - clip(v, w.lo, w.hi)
		}
		w.shard.Work += int64(len(w.v))
	}
	return w.x
}

// updateMultipliers is a step of the method of multipliers.
func (w *primal) updateMultipliers() { sparse.Axpy(w.intercept, -w.interceptStep, w.slopeSum) }

// recentre changes the proximal term to one of weight kappa, centred at a copy of centre.
func (w *primal) recentre(p *problem.Problem, kappa float64, centre []float64) {
	if kappa == 0 && w.kappa == 0 {
		return
	}
	if w.centre == nil {
		w.centre = make([]float64, w.length)
	}
	step := 1 / (w.l2 + kappa)
	ratio := step / w.step
	for k, c := range centre {
		w.v[k] = ratio*w.v[k] + step*(kappa*c-w.kappa*w.centre[k])
		w.centre[k] = c
	}
	w.kappa, w.step = kappa, step
	w.setThresholds(p)
	if w.blockwise {
		copy(w.x, w.v)
		w.rest.Prox(w.x[w.first:], w.step)
	}
	w.shard.Work += int64(2 * w.length)
}
