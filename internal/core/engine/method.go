package engine

import (
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
)

// Settings is a method's settings, as a plain struct whose zero value has the defaults.
type Settings interface {
	// Method returns the method with those settings. It returns one even with an
	// error, which says that a setting is out of range.
	Method() (Method, error)
}

// Method says what a method needs of the problem, and makes its master and its worker.
type Method struct {
	Name string
	// OneMachine says that the method needs all the rows in one place: it runs with one worker.
	OneMachine bool
	// Sparse says that its memory follows the features present, not the largest index.
	Sparse bool
	// ByRows says that its worker can do with a shard that has no columns; see shard.NewByRows.
	ByRows bool
	// Refuses returns what in the spec the method cannot take, such as "the hinge loss", or "".
	Refuses   func(problem.Spec) string
	NewMaster func(*Run) Master
	// NewWorker must not depend on the settings: a worker is told only the method's name.
	NewWorker func(*shard.Shard, Placement) Worker
}

// Needs returns a Method.Refuses that gives the first of the refusals.
func Needs(refusals ...func(problem.Spec) string) func(problem.Spec) string {
	return func(spec problem.Spec) string {
		for _, refuses := range refusals {
			if what := refuses(spec); what != "" {
				return what
			}
		}
		return ""
	}
}

// BoundedCurvature refuses a loss whose derivative is not Lipschitz continuous.
func BoundedCurvature(spec problem.Spec) string {
	if !spec.LossTraits().Bounded() {
		return "the " + spec.Loss + " loss"
	}
	return ""
}

// ThresholdingPenalty refuses a penalty that is not a penalty.Thresholding.
func ThresholdingPenalty(spec problem.Spec) string {
	if !spec.PenaltyTraits().Thresholds {
		return "the " + spec.Penalty + " penalty"
	}
	return ""
}
