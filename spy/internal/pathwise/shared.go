package pathwise

import "github.com/spyglass/spyglass/internal/core/engine"

// This file lets the folds of a cross-validation use the Hessians of the run on all the rows.
// Theirs differ little from those, and BFGS makes up the rest. That saves most of the traffic.
// It needs a complete working set, whose columns are in the same order in every run.

// sharing is a master's part in that.
type sharing struct {
	shared *engine.SharedHessian // nil if it has none
	gives  bool
	// taken is the number of the Hessian that a fold has.
	taken int
}

// newSharing returns the part of a run that is about to begin. A quadratic loss needs each fold's exact Hessian.
func newSharing(run *engine.Run) sharing {
	if run.Shared == nil || run.Problem.Loss.Traits().Quadratic || !completeIsCheap(run) {
		return sharing{}
	}
	if !run.HoldsOut {
		run.Shared.Offered = true
	} else {
		run.Shared.Takers++
	}
	return sharing{shared: run.Shared, gives: !run.HoldsOut}
}

// takes reports whether the run can leave the measuring to another.
func (s *sharing) takes() bool { return s.shared != nil && !s.gives && s.shared.Offered }

// worth returns what a Hessian that the run measures saves, as a multiple of what it saves that run.
func (s *sharing) worth() float64 {
	// A fold that is about to be given one anyway gains less.
	const whileOffered = 0.5
	switch {
	case s.gives:
		return float64(1 + s.shared.Takers)
	case s.takes():
		return whileOffered
	}
	return 1
}

// give passes on a Hessian that the run has measured.
func (s *sharing) give(lower [][]float64, l1 float64) {
	if s.gives {
		s.shared.Lower, s.shared.L1 = lower, l1
		s.shared.Number++
	}
}

// stop says that the run will measure no more.
func (s *sharing) stop() {
	if s.gives {
		s.shared.Offered = false
	}
}

// take returns the last Hessian if the run has not had it, and has come as far as it was measured at.
func (s *sharing) take(l1 float64) [][]float64 {
	if s.shared == nil || s.gives || s.shared.Number == s.taken || s.taken > 0 && l1 > s.shared.L1 {
		return nil
	}
	s.taken = s.shared.Number
	return s.shared.Lower
}
