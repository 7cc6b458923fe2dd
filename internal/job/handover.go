package job

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/spy"
)

// This file says when a task is taken up again by qn-spy, from its best point.

const (
	// A one-machine method that the user did not name gets this many epochs at
	// each l1. Where it suits the data it needs a few hundred at most.
	maxUnnamedEpochs = 1000
	// It gets none if the data has at most this many features, since Newton's method is then cheap.
	maxNarrowFeatures = 500
)

// mayReplaceMethod reports whether qn-spy may take the place of the job's method.
func (m *Master) mayReplaceMethod() bool {
	return m.config.Method == nil && m.method.OneMachine && methods.Of(spy.QN{}).Refuses(m.config.Spec) == ""
}

// settleMethod makes the last choice of a method, now that the data is known.
func (m *Master) settleMethod(p *problem.Problem) {
	qn := methods.Of(spy.QN{})
	if m.mayReplaceMethod() && p.Features <= maxNarrowFeatures {
		m.method = qn
	}
	if c := m.config; c.Method == nil && m.method.Name != qn.Name && m.problem == nil {
		m.notef("using Options.Method=%s, which suits the %s loss with the %s penalty", m.method.Name, c.Spec.Loss, c.Spec.Penalty)
	}
}

// byRows reports whether the job may get by without columns. The search for λ_max needs them.
func (m *Master) byRows() bool {
	c := m.config
	return m.method.ByRows && c.L1 != nil && c.Path == 0 && !c.Spec.Standardize
}

// successor returns the task that takes up a solve, if it must not end or go on as it is.
func (m *Master) successor(s *solve) (next task, ok bool) {
	next, run := s.task, s.run
	if s.preparing || m.config.MethodOnly {
		return next, false
	}
	qn := methods.Of(spy.QN{})
	slow := run.Status == engine.Limit || run.Status == "" && run.Epochs-s.firstEpoch >= maxUnnamedEpochs
	if slow && !m.concluding && m.mayReplaceMethod() {
		m.notef("%s is slow on this data, so qn-spy takes over", m.method.Name)
		m.method, next.method = qn, qn
		return next, true
	}
	if run.Status != engine.Converged || m.proved(s).Error <= m.config.Tol {
		return next, false
	}
	// Only the gradient has met the tolerance, and it cannot tell a flat valley from an optimum.
	if s.problem.Penalty.Traits().Thresholds {
		next.method = qn
	} else if s.problem.Size() <= scan.MaxNewtonColumns {
		next.method = qn // which then has no need of the penalty, since l1 is zero
	}
	if !s.exact && next.method.Name == qn.Name {
		next.exact = true
		return next, true
	}
	m.notef("no duality gap can be had, since the coefficients without a penalty are too many for exact curvature; going on until the gradient vanishes to its last digits")
	next.exact, next.tol = false, problem.ProvingStationarity(m.config.Tol)
	return next, true
}

// proved returns a solve's best solution, with the Error that it is proved to have.
func (m *Master) proved(s *solve) engine.Solution {
	best := *s.run.Best
	if !m.config.MethodOnly {
		best.Error = s.problem.ProvedError(best.Certificate)
	}
	return best
}

// handOver begins a successor, unless the job has reached a limit.
func (m *Master) handOver(next task) {
	if m.concluding {
		next.lane.solve, next.lane.concluded = nil, true
		return
	}
	if next.fold > 0 {
		next.start = m.state.Folds[next.fold-1].Point
	}
	m.begin(next)
}
