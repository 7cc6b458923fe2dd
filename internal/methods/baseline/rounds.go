// Package baseline holds the synchronous methods that the others are measured
// against: ISTA, FISTA and consensus ADMM. They use package fixedstep's workers and
// messages, so they pay for traffic on the same terms, but every round waits
// for all the workers, and is one epoch.
package baseline

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
	"github.com/spyglass/spyglass/sparse"
)

// rounds is what the synchronous masters share.
type rounds struct {
	*fixedstep.Exchange
	run         *engine.Run
	regulariser *problem.Regulariser
	x           space.Point

	waiting int // the workers that have yet to answer
	// onComplete is called when every worker has answered.
	onComplete func()
}

func newRounds(run *engine.Run, scheme fixedstep.Scheme) rounds {
	return rounds{Exchange: fixedstep.NewExchange(run, scheme), run: run, regulariser: run.Problem.FullRegulariser(), x: run.Start}
}

// broadcast sends every worker the point. With restart, the workers' points and their
// average are first reset.
func (r *rounds) broadcast(point space.Point, params wire.StepParams, restart bool, onComplete func()) {
	r.waiting = len(r.Active)
	r.onComplete = onComplete
	params.Probability = 1
	if restart {
		r.Reset(point, params)
		return
	}
	for _, worker := range r.Active {
		r.Send(worker, point, params, nil)
	}
}

// proxStep ends an epoch at the average's proximal point.
func (r *rounds) proxStep(step float64) {
	x := slices.Clone(r.Average)
	r.regulariser.Prox(x, step)
	r.x = sparse.Nonzeros[space.Coordinate](nil, x)
	r.run.Epochs++
	r.run.Work += int64(4 * len(x))
	r.CertifyIfDue()
}

// Updated implements fixedstep.Scheme.
func (r *rounds) Updated(int, []space.Coordinate, []float64) {
	r.waiting--
	if r.waiting == 0 {
		r.onComplete()
	}
}

// Lipschitz implements fixedstep.Scheme for a master that does not ask for the constants.
func (r *rounds) Lipschitz([]float64) {}

// Certified implements fixedstep.Scheme.
func (r *rounds) Certified(problem.Certificate) {}

// Overflowed implements fixedstep.Scheme.
func (r *rounds) Overflowed() { r.Diverge(fixedstep.DivergenceRemedy) }

// Point implements engine.Master.
func (r *rounds) Point() space.Point { return r.x }
