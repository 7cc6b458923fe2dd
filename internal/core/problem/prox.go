package problem

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/penalty"
)

// Prox replaces x with the proximal point of step·r.
func (r *Regulariser) Prox(x []float64, step float64) {
	for lo, hi := range r.penalisedBlocks() {
		r.ProxBlock(x[lo:hi], lo, step)
	}
}

// ProxBlock is Prox for the one block that starts at place lo; x is that block alone.
func (r *Regulariser) ProxBlock(x []float64, lo int, step float64) {
	if lo >= r.penalised {
		return
	}
	if !r.Grouped() {
		x[0] = r.softThreshold(x[0], step*r.Threshold(lo)) / (1 + step*r.l2)
		return
	}
	r.clip(x)
	r.penalty.Prox(x, step*r.Threshold(lo))
	for k := range x {
		x[k] /= 1 + step*r.l2
	}
}

// softThreshold is one-sided under the sign constraint.
func (r *Regulariser) softThreshold(v, t float64) float64 {
	switch {
	case v > t:
		return v - t
	case v < -t && !r.nonNegative:
		return v + t
	}
	return 0
}

// clip applies the sign constraint.
func (r *Regulariser) clip(x []float64) {
	if r.nonNegative {
		for k, v := range x {
			x[k] = max(v, 0)
		}
	}
}

// DiagonalProx is the proximal step in a diagonal metric. It sets x to the
// minimiser of Σ ½·d[k]·x[k]² − v[k]·x[k] + r(x), for d above zero, and fills in
// the Jacobian of x by v. Unless r is Grouped it leaves jacobian.Outer alone. The
// penalty must threshold.
func (r *Regulariser) DiagonalProx(x, v, d []float64, jacobian penalty.ProxJacobian) {
	for k := r.penalised; k < r.size; k++ {
		x[k] = v[k] / d[k]
		jacobian.Diagonal[k] = 1 / d[k]
	}
	if r.Grouped() {
		p := r.penalty.(penalty.Thresholding)
		for lo, hi := range r.penalisedBlocks() {
			block := penalty.ProxJacobian{Diagonal: jacobian.Diagonal[lo:hi], Outer: jacobian.Outer[lo:hi]}
			p.DiagonalProx(x[lo:hi], v[lo:hi], d[lo:hi], r.Threshold(lo), r.l2, r.nonNegative, block)
		}
		return
	}
	for k := range r.penalised {
		x[k], jacobian.Diagonal[k] = 0, 0
		if shrunk := r.softThreshold(v[k], r.Threshold(k)); shrunk != 0 {
			jacobian.Diagonal[k] = 1 / (d[k] + r.l2)
			x[k] = shrunk * jacobian.Diagonal[k]
		}
	}
}

// StepBlock takes a proximal gradient step on the block at place lo: it sets next
// to the minimiser of r(y) + g·y + Σ ½·d[k]·(y[k] − x[k])², for d above zero. The
// slices are that block alone, and g is overwritten. Unless the penalty
// thresholds, the entries of d must be equal.
func (r *Regulariser) StepBlock(next, x, g, d []float64, lo int) {
	if len(x) > 1 {
		if p, ok := r.penalty.(penalty.Thresholding); ok {
			for k := range g {
				g[k] = d[k]*x[k] - g[k]
			}
			r.scratch = slices.Grow(r.scratch[:0], 2*len(x))[:2*len(x)]
			unused := penalty.ProxJacobian{Diagonal: r.scratch[:len(x)], Outer: r.scratch[len(x):]}
			p.DiagonalProx(next, g, d, r.Threshold(lo), r.l2, r.nonNegative, unused)
			return
		}
	}
	for k := range next {
		next[k] = x[k] - g[k]/d[0]
	}
	r.ProxBlock(next, lo, 1/d[0])
}

// Project applies the sign constraint to a whole point.
func (r *Regulariser) Project(x []float64) { r.clip(x[:r.penalised]) }
