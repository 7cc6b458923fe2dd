// Package fixedstep is the exchange of messages that all the methods with a fixed
// step share: DAve-PG, the SPY family and the synchronous baselines.
//
// Each worker keeps a point of its own, and the master keeps the weighted average
// of those. The master sends a worker a point. The worker moves its own by some
// Rule, on a mask of coordinates, and replies with the change.
package fixedstep

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
)

// StepTimesLipschitz is γ·L. At 2 the stiffest direction would oscillate for ever unless l2 damped it.
const StepTimesLipschitz = 1.9

// StepFor returns the step γ for a loss whose gradient has that Lipschitz constant.
func StepFor(lipschitz float64) float64 {
	if lipschitz < 1/maxMagnitude {
		return 1 // the loss is constant
	}
	return StepTimesLipschitz / lipschitz
}

// Method returns the definition of a fixed-step method whose workers move by the rule.
func Method(name string, rule Rule, master func(*engine.Run) engine.Master) engine.Method {
	return engine.Method{
		Name: name, Refuses: engine.BoundedCurvature, NewMaster: master,
		NewWorker: func(s *shard.Shard, placement engine.Placement) engine.Worker { return NewWorker(s, placement, rule) },
	}
}

// Mask says which coordinates a worker updates: some always, and each of the
// others with a probability.
type Mask struct {
	Probability float64
	// Always rises, and must not change. With FollowSupport, the support of the
	// point that the worker is sent takes its place.
	Always        []space.Coordinate
	FollowSupport bool
	// Damping is the part of its move that one of those coordinates gives up.
	Damping float64
}

// Asynchronous is DAve-PG's master, as a Variant controls it.
type Asynchronous interface {
	engine.Master
	// Mask returns the mask for the points sent from now on, which may be changed.
	// It starts as the full mask.
	Mask() *Mask
	// Step returns γ, which is known by the end of the first epoch.
	Step() float64
	// Restart begins again from x with one full exchange, which is an epoch.
	Restart(x space.Point)
	// Recentre adds (ρ/2)·‖x − centre‖² to the problem, in place of any such term before.
	Recentre(centre space.Point, rho float64)
	// Diverge ends the run as diverged, and tells the user what to do.
	Diverge(remedy string)
}

// Variant controls DAve-PG's master, and so makes it one of the sparse methods.
type Variant interface {
	// Epoch is called at the end of every epoch, before the next point goes
	// out. It reports whether that point is worth a certificate.
	Epoch() bool
	// Certified and Overflowed are as for a Scheme.
	Certified(problem.Certificate)
	Overflowed()
}
