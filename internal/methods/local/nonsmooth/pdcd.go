package nonsmooth

import (
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/internal/methods/local/coordinate"
)

// NewPDCD returns primal-dual coordinate descent, applied to the problem itself or
// to its dual, whichever suits.
func NewPDCD(t *local.Task) local.Solver {
	if t.Problem.Spec.Smooth() {
		return coordinate.NewRandomCD(t) // without an h, pdcd reduces to this
	}
	k := newRowSlopes(t)
	switch {
	case t.Problem.Spec.L2 == 0 || !t.Problem.Penalty.Traits().Thresholds:
		return newPrimal(k)
	case t.Problem.Spec.L2 >= wellConditionedL2(k):
		return newDual(k)
	}
	// With so small an l2, either program can be the faster by far.
	return &alternating{solvers: [2]local.Solver{newDual(k), newPrimal(newRowSlopes(t))}}
}

// alternating runs two solvers in turns, switching at each certificate. The run keeps
// the better point and the better bound.
type alternating struct {
	solvers [2]local.Solver
	turn    int
}

// Epoch implements local.Solver.
func (r *alternating) Epoch() { r.solvers[r.turn%2].Epoch() }

// Certify implements local.Solver.
func (r *alternating) Certify() ([]float64, problem.Certificate) {
	if r.turn == 0 {
		r.solvers[1].Certify() // a solver's first call is always Certify
	}
	r.turn++
	return r.solvers[(r.turn-1)%2].Certify()
}
