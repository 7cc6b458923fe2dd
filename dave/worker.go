package dave

import (
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
	"github.com/spyglass/spyglass/sparse"
)

// repeatedSteps is the workers' rule. With one repeat it is a gradient step. With
// more it is that of DAve-RPG (Mishchenko, Iutzeler and Malick, "A Distributed
// Flexible Delay-tolerant Proximal Gradient Algorithm"): the worker plays the
// master's part too, as if no other worker wrote meanwhile.
func repeatedSteps(r *fixedstep.Request, target []float64) (loss float64) {
	if r.Repeats <= 1 {
		return fixedstep.GradientStep(r, target)
	}
	regulariser := r.Shard.Problem.WithL1(r.L1).FullRegulariser()
	// The request's point is the master's average. others is that less this worker's part.
	others := r.Point.Dense(len(target))
	sparse.Axpy(others, -r.Share, r.Own)
	copy(target, r.Own)
	x, step := make([]float64, len(target)), *r
	for range r.Repeats {
		copy(x, others)
		sparse.Axpy(x, r.Share, target)
		regulariser.Prox(x, r.Step)
		step.Point = sparse.Nonzeros[space.Coordinate](nil, x)
		loss = fixedstep.GradientStep(&step, target)
		r.Shard.Work += int64(proxWork * len(x))
	}
	return loss
}
