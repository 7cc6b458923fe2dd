package nonsmooth

import (
	"math"

	"github.com/spyglass/spyglass/internal/local"
	"github.com/spyglass/spyglass/internal/local/coordinate"
	"github.com/spyglass/spyglass/internal/problem"
)

// mostStiffness is where the dual program, whose epochs grow in number with the
// stiffness, becomes slower than the primal one.
const mostStiffness = 100

// NewPDCD returns primal-dual coordinate descent, applied to the problem itself or
// to its dual, whichever suits. It also answers a task that asks for the ceiling.
func NewPDCD(t *local.Task) local.Solver {
	if t.Problem.Spec.Smooth() {
		return coordinate.NewRandomCD(t) // which is the algorithm when there is no h
	}
	k := newKinks(t)
	if t.Aim.Ceiling {
		return newCeiling(k)
	}
	return solverFor(k)
}

func solverFor(k *kinks) local.Solver {
	if k.Problem.Spec.Penalty != problem.TotalVariation && stiffness(k) <= mostStiffness {
		return newDual(k)
	}
	return newPrimal(k)
}

// stiffness returns how far a typical row's score moves as its own slope crosses
// its interval, over the size of a residual. It is infinite without l2.
func stiffness(k *kinks) float64 {
	if k.Problem.Spec.L2 == 0 {
		return math.Inf(1)
	}
	design, squared, size := k.Design(), make([]float64, len(k.weight)), 0.0
	for i, w := range k.weight {
		squared[i], size = w*w, size+w*math.Abs(k.target[i])
	}
	sum := 0.0
	for _, column := range design.Columns[:k.Penalised()] {
		sum += design.Square(column, squared)
		k.Shard.Work += int64(len(column.Row))
	}
	return sum / (k.Problem.Spec.L2 * size)
}
