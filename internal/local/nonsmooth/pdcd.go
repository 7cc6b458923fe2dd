package nonsmooth

import (
	"github.com/spyglass/spyglass/internal/local"
	"github.com/spyglass/spyglass/internal/local/coordinate"
	"github.com/spyglass/spyglass/internal/problem"
)

// mostStiffness is the stiffness up to which the dual program is the faster. Beyond
// it either can be faster by far: the dual if the rows can be fitted almost
// exactly, and the primal if not. sdca keeps its own stiffness down to it.
const mostStiffness = 30

// NewPDCD returns primal-dual coordinate descent, applied to the problem itself or
// to its dual, whichever suits. It also answers a task that asks for the ceiling.
func NewPDCD(t *local.Task) local.Solver {
	if t.Problem.Spec.Smooth() {
		return coordinate.NewRandomCD(t) // which is the algorithm when there is no h
	}
	if t.Aim.Ceiling {
		return newCeiling(newKinks(t))
	}
	return solverFor(t)
}

func solverFor(t *local.Task) local.Solver {
	k := newKinks(t)
	switch {
	case t.Problem.Spec.L2 == 0 || t.Problem.Spec.Penalty == problem.TotalVariation:
		return newPrimal(k)
	case stiffness(k) <= mostStiffness:
		return newDual(k)
	}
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

// stiffness returns how far a typical row's score moves as its own slope crosses
// its interval, over the size of a residual.
func stiffness(k *kinks) float64 {
	design, squared := k.Design(), make([]float64, len(k.weight))
	for i, w := range k.weight {
		squared[i] = w * w
	}
	sum := 0.0
	for _, column := range design.Columns[:k.Penalised()] {
		sum += design.Square(column, squared)
		k.Shard.Work += int64(len(column.Row))
	}
	return sum / (k.Problem.Spec.L2 * k.size())
}
