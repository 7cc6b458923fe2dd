package problem

import (
	"math"
	"slices"
)

// ProvesZero is the Gap Safe test (Fercoq, "Coordinate descent methods for
// non-differentiable convex optimisation problems", 4.1) for the block of
// coordinate first. The dual optimum lies within √(2·L·gap) of any dual point, so
// a block whose pull stays below l1 over that whole ball is zero at the optimum.
// pull bounds the block's pull before c's shrinking, its Drift included, and
// norm the spectral norm of the block's columns. The loss must be smooth.
func (p *Problem) ProvesZero(c Certificate, first int, pull, norm float64) bool {
	return c.Shrink*pull+math.Sqrt(2*p.Loss.Smoothness()*c.Gap)*norm < p.L1*p.Factor(first)
}

// GradientNorm returns how hard the gradient g pulls the block at place lo away from
// zero: it stays there while that is at most its Threshold. It does not apply to
// total variation.
func (r *Regulariser) GradientNorm(g []float64, lo int) float64 {
	_, hi := r.Block(lo)
	square := 0.0
	for _, value := range g[lo:hi] {
		if value < 0 || !r.nonNegative {
			square += value * value
		}
	}
	return math.Sqrt(square)
}

// StepBlock takes a proximal gradient step on the block at place lo: it sets next
// to the minimiser of r(y) + g·y + Σ ½·d[k]·(y[k] − x[k])², for d above zero. The
// slices are that block alone, and g is used up. Under total variation the
// entries of d must be equal.
func (r *Regulariser) StepBlock(next, x, g, d []float64, lo int) {
	if _, tv := r.norm.(variation); tv || len(x) == 1 {
		for k := range next {
			next[k] = x[k] - g[k]/d[0]
		}
		r.ProxBlock(next, lo, 1/d[0])
		return
	}
	for k := range g {
		g[k] = d[k]*x[k] - g[k]
	}
	r.scratch = slices.Grow(r.scratch[:0], 2*len(x))[:2*len(x)]
	r.groupProx(next, g, d, r.Threshold(lo), ProxJacobian{r.scratch[:len(x)], r.scratch[len(x):]})
}
