// Package spyglass trains sparse linear models (lasso, elastic net, logistic
// regression and their relatives) and proves how close to optimal they are.
//
// [Train] uses every core of this machine. [Simulate] runs the same training on
// a simulated cluster, repeatably. Both minimise
//
//	mean loss + L1·P(x) + (L2/2)·‖x‖²
//
// and stop on a duality gap. Real clusters are run by the master and worker programs.
package spyglass

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/sim"
)

var (
	// ErrInput is matched, through errors.Is, by errors that come from bad options
	// or bad data. Their texts name options as the command line does.
	ErrInput = usage.Err
	// ErrNotConverged is matched by the error of a run that reached a limit,
	// diverged or was cancelled. The Result that comes with it has the best model so far.
	ErrNotConverged = errors.New("training stopped before the tolerance was reached")
)

// Options say what to train. The zero value is l1-penalised logistic
// regression with an intercept. Each field means what the flag of the same name does.
type Options struct {
	// Loss is logistic, squared, squared-hinge, huber, multinomial, hinge or quantile.
	Loss       string
	HuberDelta float64
	Quantile   float64
	// Penalty is l1, group or tv.
	Penalty   string
	GroupSize int
	// L1 is the penalty's weight, and L1Frac the same as a fraction of the smallest
	// that gives all zeros. With neither, L1Frac is 0.05.
	L1, L1Frac  *float64
	L2          float64
	NonNegative bool
	NoIntercept bool
	Standardize bool
	// Balanced gives every class the same total weight.
	Balanced bool
	// CV, if not zero, chooses L1 by cross-validation with that many folds.
	CV int

	// Method is empty for the one that suits the problem.
	Method string
	// Tol is the duality gap, over the objective, at which to stop; zero means 1e-4.
	Tol       float64
	MaxTime   time.Duration
	MaxEpochs int
	Seed      uint64
	// Workers is the number of shards; zero means one for each core in Train, and 8 in Simulate.
	Workers int
	// Init is a model to start from.
	Init *Model
}

func (o Options) config() job.Config {
	c := job.Config{Tol: o.Tol, MaxTime: o.MaxTime, MaxEpochs: o.MaxEpochs, Shards: o.Workers}
	c.Goal = job.Goal{L1: o.L1, L1Frac: o.L1Frac, Folds: o.CV, Seed: o.Seed, Spec: problem.Spec{
		Loss: o.Loss, HuberDelta: o.HuberDelta, Quantile: o.Quantile, Penalty: o.Penalty, GroupSize: o.GroupSize,
		L2: o.L2, NonNegative: o.NonNegative, NoIntercept: o.NoIntercept, Standardize: o.Standardize, Balanced: o.Balanced,
	}}
	c.Method.Name = o.Method
	if o.Init != nil {
		c.Init = &o.Init.model
	}
	return c
}

// Result is a trained model and what it took.
type Result struct {
	// Model is nil if the run stopped before its first certificate.
	Model *Model
	// Status is converged, limit, diverged or interrupted.
	Status string
	Method string
	// Gap is an upper bound on Objective less the optimum.
	Objective, Gap float64
	L1             float64
	Nonzeros       int
	Epochs         int
	// Bytes, both ways, and VirtualTime are set by Simulate.
	Bytes       int64
	VirtualTime time.Duration
}

// Train trains on this machine. Cancelling ctx stops it with the best model so far.
func Train(ctx context.Context, d *Data, o Options) (*Result, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	r, err := fit.Run(ctx, o.config(), d.table, time.Now())
	return result(ctx, r, err)
}

// Simulate trains on a simulated cluster. The delay is none, exponential,
// lognormal:SIGMA, straggler:K, pause:PROB:K or trace:FILE. On one machine, equal
// arguments give equal results. Options.MaxTime counts virtual time.
func Simulate(ctx context.Context, d *Data, o Options, delay string) (*Result, error) {
	pattern, err := sim.ParseDelay(delay)
	config := o.config()
	config.Driver, config.Shards = job.Sim, cmp.Or(o.Workers, pattern.Workers(), sim.DefaultWorkers)
	_, _, refusal := config.Resolve()
	if err := cmp.Or(d.check(), err, refusal); err != nil {
		return nil, err
	}
	r, err := sim.Run(ctx, config, sim.World{Delay: pattern}, d.table.Split(config.Shards))
	return result(ctx, r, err)
}

func result(ctx context.Context, r *job.Result, err error) (*Result, error) {
	if err != nil {
		return nil, err
	}
	out := &Result{
		Status: string(r.Status), Method: r.Method, Objective: r.Objective, Gap: r.Gap, L1: r.L1, Nonzeros: r.Nonzeros,
		Epochs: r.Epochs, Bytes: r.BytesUp + r.BytesDown, VirtualTime: time.Duration(r.VirtualSeconds * float64(time.Second)),
	}
	if r.Model != nil {
		out.Model = &Model{*r.Model}
	}
	switch r.Status {
	case engine.Converged:
		return out, nil
	case engine.Interrupted:
		return out, fmt.Errorf("%w: %w", ErrNotConverged, context.Cause(ctx))
	}
	return out, fmt.Errorf("%w: %s", ErrNotConverged, r.Status)
}
