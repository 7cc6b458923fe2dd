package qn

import (
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

// minimiser returns x − (damping·B)⁻¹g as a new slice, by the two-loop recursion (Nocedal,
// "Updating quasi-Newton matrices with limited storage"). That is all a step needs
// where the penalty is smooth.
func (m *lbfgs) minimiser(x, g []float64, damping float64) []float64 {
	q, weights := slices.Clone(g), make([]float64, len(m.pairs))
	// Each pass over q finishes one pair's work and begins the next's.
	var scale float64
	var last []float64
	for i, p := range slices.Backward(m.pairs) {
		weights[i] = axpyDot(q, scale, last, p.s) / p.sy
		scale, last = -weights[i], p.y
	}
	sparse.Axpy(q, scale, last)
	m.solve(q, 1/m.sigma)
	last = nil
	for i, p := range m.pairs {
		scale = weights[i] - axpyDot(q, scale, last, p.y)/p.sy
		last = p.s
	}
	sparse.Axpy(q, scale, last)
	for k, from := range x {
		q[k] = from - q[k]/damping
	}
	m.work += int64(len(x) * (4 + len(m.pairs)))
	return q
}

// axpyDot adds scale·u to q, unless u is nil, and returns the product of q with v.
func axpyDot(q []float64, scale float64, u, v []float64) float64 {
	// Each of the four numbers moved at a place is likely to miss the cache.
	const work = 4
	return sweep(countRuns(len(q)), work*len(q), 1, func(run int, total []float64) {
		lo, hi := runBounds(run, len(q))
		if u != nil {
			sparse.Axpy(q[lo:], scale, u[lo:hi])
		}
		total[0] += sparse.Dot(q[lo:hi], v[lo:])
	})[0]
}
