// Package dave is DAve-PG, the delay-tolerant proximal gradient method
// (Grishchenko, "Proximal optimization with automatic dimension reduction for
// large-scale learning", algorithm 8). Choose it by giving a [PG] as the Settings
// of spyglass.Options.
//
// Worker i keeps a point x_i, the last x − γ∇f_i(x) that it computed, and sends
// the changes of it. The master keeps their weighted average x̄, and answers the
// worker that wrote with x = prox(x̄). No update waits for another worker.
//
// Every quadratic term, l2 and reconditioning alike, sits in the master's
// proximal step. That is the thesis's algorithm with its x_i divided by 1 − γμ:
// its step 2/(μ + L) is 2/L here, where L is of the loss alone, and its rate
// 1 − γμ is 1/(1 + γμ). So workers need know nothing of the penalty.
package dave

import (
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
)

// PG is DAve-PG. It converges under any delays, at a linear rate if L2 is above
// zero. Each message holds a number for every feature, and a badly conditioned
// problem needs many epochs.
type PG struct {
	// Repeats is the number of local steps for each exchange; zero means 1. Above 1
	// the method is DAve-RPG, which trades computing for fewer messages.
	Repeats int
}

// Method is how Spyglass runs the settings. Its types are internal.
func (s PG) Method() (engine.Method, error) {
	m := fixedstep.Method("dave-pg", repeatedSteps, func(run *engine.Run) engine.Master { return newMaster(run, s.Repeats, nil) })
	if s.Repeats < 0 || s.Repeats > fixedstep.MaxRepeats {
		return m, usage.Errorf("Settings.Repeats is %d; give a number from 1 to %d", s.Repeats, fixedstep.MaxRepeats)
	}
	return m, nil
}

// NewVariant is how package spy builds its methods on this one. Its types are internal.
func (s PG) NewVariant(run *engine.Run, variant fixedstep.Variant) fixedstep.Asynchronous {
	return newMaster(run, s.Repeats, variant)
}
