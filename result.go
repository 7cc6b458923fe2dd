package spyglass

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/job"
)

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
	// Bytes counts the traffic both ways, and is zero in Train. VirtualTime is set by the simulator.
	Bytes       int64
	VirtualTime time.Duration
	// Criterion is what Options.Tol was applied to: "gap", or "gradient" where no
	// duality gap could be had. Gap is then Objective itself.
	Criterion string
	// Rows is the number of training rows, over all the shards.
	Rows int

	// details is behind a pointer so that a Result can be compared with ==.
	details *job.Result
}

// PathStep is the outcome at one L1 of a path.
type PathStep struct {
	Model          *Model
	L1             float64
	Objective, Gap float64
	Nonzeros       int
	// Score is nil unless this L1 was scored, by Options.CV or Options.Validation.
	Score *Score
	// Chosen marks the step whose model is the Result's.
	Chosen bool
}

// Score is how well a model predicts rows that it was not trained on.
type Score struct {
	// Loss is their mean loss, by which L1 is chosen.
	Loss float64
	// StandardError is that of Loss: over the folds, or over the validation rows.
	StandardError float64
	// Accuracy is nil for regression.
	Accuracy *float64
}

// Warnings returns the signs that the model may not be the one wanted, each once and in
// order. A resumed job has those of its earlier masters that still hold.
func (r *Result) Warnings() []string {
	if r.details == nil {
		return nil
	}
	return slices.Clone(r.details.Warnings)
}

// Path returns a step for each L1 that was solved, the largest first. It is empty
// unless the options asked for a path.
func (r *Result) Path() []PathStep {
	if r.details == nil {
		return nil
	}
	var steps []PathStep
	for k, row := range r.details.Path {
		step := PathStep{Model: &Model{*r.details.Models[k]}}
		copyFields(&step, &row)
		if row.Validation != nil {
			step.Score = new(Score)
			copyFields(step.Score, row.Validation)
		}
		steps = append(steps, step)
	}
	return steps
}

// newResult converts what a driver returned. An error that comes with a result says why it stopped short.
func newResult(ctx context.Context, r *job.Result, err error) (*Result, error) {
	if r == nil {
		return nil, err
	}
	out := &Result{
		Status: string(r.Status), Method: r.Method, Objective: r.Objective, Gap: r.Gap, L1: r.L1, Nonzeros: r.Nonzeros,
		Epochs: r.Epochs, Bytes: r.BytesUp + r.BytesDown, VirtualTime: time.Duration(r.VirtualSeconds * float64(time.Second)),
		Criterion: r.Criterion, Rows: r.Rows, details: r,
	}
	if r.Model != nil {
		out.Model = &Model{*r.Model}
	}
	switch {
	case err != nil:
	case r.Status == engine.Converged:
		return out, nil
	case r.Status == engine.Interrupted:
		err = context.Cause(ctx)
	case r.Status == engine.Limit:
		err = job.ErrLimit
	default:
		err = errors.New(string(r.Status))
	}
	return out, fmt.Errorf("%w: %w", ErrNotConverged, err)
}
