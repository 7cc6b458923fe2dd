package problem

import "math"

// ProxJacobian is how the result of Minimise changes with v: its Jacobian is
// diag(Diagonal) plus uuᵀ in each block, u being that block of Outer.
type ProxJacobian struct{ Diagonal, Outer []float64 }

// Grouped reports whether a block can hold more than one coordinate. If not,
// Minimise leaves Response.Outer alone.
func (r *Regulariser) Grouped() bool { return r.start != nil }

// DiagonalProx sets x to the minimiser of Σ ½·d[k]·x[k]² − v[k]·x[k] + r(x), for
// d above zero, and fills in how it responds to v. It is the proximal step in
// a diagonal metric. It does not apply to total variation.
func (r *Regulariser) DiagonalProx(x, v, d []float64, jacobian ProxJacobian) {
	for k := r.penalised; k < r.size; k++ {
		x[k], jacobian.Diagonal[k] = v[k]/d[k], 1/d[k]
	}
	if r.Grouped() {
		for lo, hi := 0, 0; lo < r.penalised; lo = hi {
			hi = r.end[lo]
			r.groupProx(x[lo:hi], v[lo:hi], d[lo:hi], r.Threshold(lo), ProxJacobian{jacobian.Diagonal[lo:hi], jacobian.Outer[lo:hi]})
		}
		return
	}
	for k := range r.penalised {
		x[k], jacobian.Diagonal[k] = 0, 0
		if pull := r.soft(v[k], r.Threshold(k)); pull != 0 {
			jacobian.Diagonal[k] = 1 / (d[k] + r.l2)
			x[k] = pull * jacobian.Diagonal[k]
		}
	}
}

// groupProx finds the length n of the minimiser, which is
// x[k] = v[k]·n/((d[k]+l2)·n + t), by Newton's method on 1/‖x(n)/n‖ = 1. That
// function is concave in n, so the iterates rise from zero to the root.
func (r *Regulariser) groupProx(x, v, d []float64, t float64, jacobian ProxJacobian) {
	clear(jacobian.Diagonal)
	clear(jacobian.Outer)
	copy(x, v)
	r.clip(x)
	if (euclidean{}).value(x) <= t {
		clear(x)
		return
	}
	n := 0.0
	for round := 0; round < 100 && t > 0; round++ {
		square, slope := 0.0, 0.0
		for k, pull := range x {
			under := (d[k]+r.l2)*n + t
			share := pull * pull / (under * under)
			square, slope = square+share, slope+share*(d[k]+r.l2)/under
		}
		step := square * (math.Sqrt(square) - 1) / slope
		n += max(step, 0)
		if !(step > 1e-15*n) {
			break
		}
	}
	bend := 0.0 // the penalty's curvature across the direction of x
	if t > 0 {
		if n == 0 {
			clear(x)
			return
		}
		bend = t / n
	}
	along := 0.0
	for k, pull := range x {
		if pull == 0 && r.nonNegative {
			continue
		}
		jacobian.Diagonal[k] = 1 / (d[k] + r.l2 + bend)
		x[k] = pull * jacobian.Diagonal[k]
		along += x[k] * x[k] * (d[k] + r.l2) * jacobian.Diagonal[k]
	}
	if bend > 0 {
		scale := math.Sqrt(bend / along)
		for k := range x {
			jacobian.Outer[k] = scale * jacobian.Diagonal[k] * x[k]
		}
	}
}
