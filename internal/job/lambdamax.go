package job

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/spy"
)

const (
	// nullTol is the tolerance for the model that has only unpenalised coefficients.
	nullTol = 1e-12
	// Under a piecewise linear loss λ_max is found to within this part of it,
	// which is far less than the spacing of a path.
	lambdaMaxTol = 1e-3
	// Until some l1 is seen to be below λ_max, each one tried is this many times smaller.
	lambdaMaxFall = 4
	// An l1 is tried at the first of these tolerances. While the result could be the null
	// model's, the tolerance is divided by the second, down to the third.
	firstTrialTol, trialTolFall, lastTrialTol = 1e-4, 100, 1e-8
)

// findLambdaMax fits the unpenalised coefficients, and finds λ_max: the smallest l1 that
// holds the rest at zero.
func (m *Master) findLambdaMax() {
	m.search = search{began: m.now}
	p := m.problem
	null, optimal := p.Null()
	if p.Spec.Smooth() && (optimal || !p.Penalty.Traits().Thresholds) {
		m.measureGradient(null)
		return
	}
	fit := task{method: methods.Of(spy.QN{}), problem: p.NullProblem(), tol: nullTol, start: null, preparing: true, exact: true}
	fit.then = func(run *engine.Run) error {
		m.lanes[0].continuer = nil // what follows has a master of its own
		m.measureGradient(run.Best.Point)
		return nil
	}
	m.begin(fit)
}

// measureGradient finds the dual norm of the gradient at the null model. Under a
// piecewise linear loss the workers still hold the smoothing that fitted it, which
// gives one of its many subgradients, and so an upper bound on λ_max.
func (m *Master) measureGradient(null space.Point) {
	method := methods.Of(spy.QN{})
	method.NewMaster = func(run *engine.Run) engine.Master { return scan.NewLambdaMax(run) }
	m.begin(task{method: method, problem: m.problem, start: null, preparing: true, then: func(run *engine.Run) error {
		top := Outcome{L1: run.Problem.L1, Solution: *run.Best}
		if top.Unsmoothed == nil {
			return m.setLambdaMax(top)
		}
		top.Certificate = *top.Unsmoothed
		if !m.problem.Penalty.Traits().Thresholds {
			return m.setLambdaMax(top)
		}
		return m.narrow(bracket{first: top, upper: top})
	}})
}

func (m *Master) setLambdaMax(top Outcome) error {
	m.state.LambdaMax = &top
	if c := m.config; c.L1 == nil && c.L1Frac == nil && c.Path == 0 {
		m.notef("no Options.L1 given: using %.6g, which is Options.L1Frac=%v of the largest useful value", defaultL1Frac*top.L1, defaultL1Frac)
	}
	return m.plan()
}

// bracket holds λ_max under a piecewise linear loss. The null model is optimal
// for upper's l1, and not below lower. first is the first upper bound.
type bracket struct {
	first, upper Outcome
	lower        float64
}

// narrow tries values of l1 until the bracket is narrow. λ_max is the largest
// fall of the loss for each unit of penalty, so every point that beats the null
// model raises the lower bound (Dinkelbach, "On nonlinear fractional programming").
func (m *Master) narrow(b bracket) error {
	// A trial below the upper bound stays a little inside the distance that would end the
	// search. A lower bound is often exact, so a trial above it stays far closer.
	const below, above = 1 - 0.9*lambdaMaxTol, 1 + 1e-7
	upper := b.upper.L1
	switch {
	case upper <= lambdaMaxTol*b.first.L1:
		// λ_max is zero or nearly so, which is no use as a scale.
		return m.setLambdaMax(b.first)
	case upper-b.lower <= lambdaMaxTol*upper:
		return m.setLambdaMax(b.upper)
	case b.lower > 0:
		m.try(b, above*b.lower, firstTrialTol)
	case upper == b.first.L1 && !m.problem.Classifies():
		// Unless many targets tie, the first bound is the answer.
		m.try(b, below*upper, firstTrialTol)
	default:
		m.try(b, upper/lambdaMaxFall, firstTrialTol)
	}
	return nil
}

// try solves for one l1, and moves one end of the bracket.
func (m *Master) try(b bracket, l1, tol float64) {
	null, p := b.first.Solution, m.problem.WithL1(l1)
	m.begin(task{method: methods.Of(spy.QN{}), problem: p, tol: tol, start: null.Point, preparing: true, then: func(run *engine.Run) error {
		best := run.Best
		gain, norm := null.Objective-best.Objective, p.Norm(best.Point)
		last := tol <= lastTrialTol || run.Status != engine.Converged
		switch {
		case norm > 0 && gain > nullTol*null.Objective && (last || gain > best.Gap):
			b.lower = l1 + gain/norm
		case last || p.RelativeGap(best.Gap+gain, null.Objective) <= lastTrialTol:
			b.upper.L1 = l1
			b.upper.Gap = math.Max(best.Gap+gain, 0) + problem.ObjectiveRounding*null.Objective
			b.upper.Error = p.RelativeGap(b.upper.Gap, null.Objective)
		default:
			m.try(b, l1, math.Max(tol/trialTolFall, lastTrialTol))
			return nil
		}
		return m.narrow(b)
	}})
}
