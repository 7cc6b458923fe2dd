package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/sparse"
)

// maxVisits is how many iterates the history keeps.
const maxVisits = 8

// history holds the last iterates on the working set, oldest first, for minimal residual
// smoothing. Quasi-Newton steps lower the objective steadily, but the residual of the optimality
// conditions erratically, and the gap goes by the residual. Near the optimum the gradient is
// linear, so it is known at any affine combination of the iterates.
type history struct{ visits []visit }

// visit is an iterate and the gradient there, neither of which changes.
type visit struct {
	x, gradient []float64
	// residual is the gradient of the loss plus the l1 term on the support, and zero elsewhere.
	// weighted is the sum of its sizes, each times that of its coefficient.
	residual []float64
	weighted float64
}

func (h *history) reset() { h.visits = nil }

// add takes a new iterate. The history begins again if that has other signs than the last.
func (h *history) add(r *problem.Regulariser, x, gradient []float64) {
	switch n := len(h.visits); {
	case n > 0 && !sameSigns(h.visits[n-1].x, x):
		h.reset()
	case n == maxVisits:
		h.visits = slices.Delete(h.visits, 0, 1)
	}
	v := visit{x: x, gradient: gradient, residual: make([]float64, len(x))}
	for lo, hi := range r.Blocks() {
		length := penalty.Length(x[lo:hi])
		for k := lo; k < hi; k++ {
			if x[k] != 0 {
				v.residual[k] = gradient[k] + r.Threshold(lo)*x[k]/length
				v.weighted += math.Abs(v.residual[k] * x[k])
			}
		}
	}
	h.visits = append(h.visits, v)
}

// smooth returns the combination of the iterates that has the shortest residual, and its
// gradient. It returns nil if there is none, or if the last weighted residual is above maxWeighted.
func (h *history) smooth(maxWeighted float64) (x, gradient []float64) {
	n := len(h.visits)
	if n < 2 || h.visits[n-1].weighted > maxWeighted {
		return nil, nil
	}
	last, others := h.visits[n-1], h.visits[:n-1]
	changes := make([][]float64, len(others))
	for i, v := range others {
		changes[i] = difference(last.residual, v.residual)
	}
	x, gradient = slices.Clone(last.x), slices.Clone(last.gradient)
	for i, weight := range leastSquares(changes, last.residual) {
		sparse.Axpy(x, weight, difference(others[i].x, last.x))
		sparse.Axpy(gradient, weight, difference(others[i].gradient, last.gradient))
	}
	if !sameSigns(x, last.x) {
		return nil, nil
	}
	return x, gradient
}

func sameSigns(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(u, v float64) bool { return (u > 0) == (v > 0) && (u < 0) == (v < 0) })
}

// leastSquares returns the weights of the combination of the columns that is nearest
// to target, or nil if there are none.
func leastSquares(columns [][]float64, target []float64) []float64 {
	// The ridge keeps nearly dependent columns from magnifying the gradients' rounding.
	const ridge = 1e-4
	var normal square
	normal.reset(len(columns))
	weights := make([]float64, len(columns))
	for i, column := range columns {
		for j, other := range columns[:i] {
			normal.set(i, j, sparse.Dot(column, other))
		}
		normal.set(i, i, (1+ridge)*sparse.Dot(column, column))
		weights[i] = sparse.Dot(column, target)
	}
	var factors lu
	if !factors.factor(normal) {
		return nil
	}
	factors.solve(weights)
	return weights
}
