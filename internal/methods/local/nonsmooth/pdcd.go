package nonsmooth

import (
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/internal/methods/local/coordinate"
)

// NewPDCD returns primal-dual coordinate descent, applied to the problem itself or
// to its dual, whichever suits. It also answers a task that asks for the ceiling.
func NewPDCD(t *local.Task) local.Solver {
	if t.Problem.Spec.Smooth() {
		return coordinate.NewRandomCD(t) // which is the algorithm when there is no h
	}
	if t.Request.FindLambdaMax {
		return newCeiling(newKinks(t))
	}
	return solverFor(t)
}

func solverFor(t *local.Task) local.Solver {
	k := newKinks(t)
	switch {
	case t.Problem.Spec.L2 == 0 || !t.Problem.Penalty.Traits().Thresholds:
		return newPrimal(k)
	case t.Problem.Spec.L2 >= softL2(k):
		return newDual(k)
	}
	// With so small an l2, either program can be the faster by far.
	return &race{runners: [2]local.Solver{newDual(k), newPrimal(newKinks(t))}}
}

// race gives two solvers turns, from one certificate to the next. The run keeps
// the better point and the better bound.
type race struct {
	runners [2]local.Solver
	turn    int
}

// Epoch implements local.Solver.
func (r *race) Epoch() { r.runners[r.turn%2].Epoch() }

// Certify implements local.Solver.
func (r *race) Certify() ([]float64, problem.Certificate) {
	if r.turn == 0 {
		r.runners[1].Certify() // a solver's first call is always Certify
	}
	r.turn++
	return r.runners[(r.turn-1)%2].Certify()
}
