// Package spyglass trains sparse linear models (lasso, elastic net, logistic
// regression and their relatives) and proves how close to optimal they are. It minimises
//
//	mean loss + L1·P(x) + (L2/2)·‖x‖²
//
// and stops on a duality gap. The same training runs in three places:
//
//   - [Train] uses every core of this machine.
//   - [Simulate] and [SimulateIn] use a simulated cluster, repeatably; see package sim.
//   - [TrainOn] and [Serve] are the master and the workers of a real one; see package transport.
//
// Packages spy and dave hold the settings of the distributed methods, and package
// sparse the matrices that data can be made from.
package spyglass

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/sim"
)

var (
	// ErrInput is matched, through errors.Is, by errors that come from bad options
	// or bad data. Their texts name the fields at fault.
	ErrInput = usage.Err
	// ErrNotConverged is matched by the error of a run that reached a limit,
	// diverged or was cancelled. The Result that comes with it has the best model so far.
	ErrNotConverged = errors.New("training stopped before the tolerance was reached")
)

// Train trains on this machine. Cancelling ctx stops it with the best model so far.
func Train(ctx context.Context, d *Data, o Options) (*Result, error) {
	config, err := o.config(job.Fit)
	if err := cmp.Or(d.check(), err); err != nil {
		return nil, err
	}
	o.Callbacks.passOnNotes(d.table, &config)
	r, err := fit.Run(ctx, config, d.table, time.Now())
	return newResult(ctx, r, err)
}

// Simulate is [SimulateIn] with only a pattern of delays, as sim.ParseDelay reads it:
// none, exponential, lognormal:SIGMA, straggler:K, pause:PROB:K or trace:FILE.
func Simulate(ctx context.Context, d *Data, o Options, delay string) (*Result, error) {
	pattern, err := sim.ParseDelay(delay)
	if err != nil {
		return nil, err
	}
	return SimulateIn(ctx, sim.World{Delay: pattern}, d, o)
}

// SimulateIn trains on a simulated cluster, whose workers hold consecutive rows. On
// one machine, equal arguments give equal results. Options.MaxTime counts virtual time.
func SimulateIn(ctx context.Context, world sim.World, d *Data, o Options) (*Result, error) {
	o.Workers = cmp.Or(o.Workers, world.Workers())
	config, err := o.config(job.Sim)
	if err := cmp.Or(d.check(), err); err != nil {
		return nil, err
	}
	o.Callbacks.passOnNotes(d.table, &config)
	r, err := world.Drive(ctx, config, d.table.Split(o.Workers))
	return newResult(ctx, r, d.table.FirstFault(config.Spec.LossTraits().Task, err))
}
