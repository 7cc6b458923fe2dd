package scan

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

const (
	// Each refinement makes the grid gridGain times finer, until it gives the
	// largest gradient to within one part in resolution.
	gridGain, resolution = 16, 4
	// maxRefinements take a grid below the gradient's own rounding.
	maxRefinements = 14
)

// LambdaMax is the master that finds λ_max: the smallest l1 at which the run's
// starting point, which has no penalised coefficient, is optimal. It brings into
// the working set the few blocks that could have the largest gradient. It ends
// with λ_max as the l1 of the run's Problem, and the point's certificate for it.
type LambdaMax struct {
	run         *engine.Run
	exchange    *Exchange
	refinements int
}

// NewLambdaMax returns the master. Its workers are plain Workers.
func NewLambdaMax(run *engine.Run) *LambdaMax {
	return &LambdaMax{run: run, exchange: NewExchange(run)}
}

// Begin implements engine.Master.
func (m *LambdaMax) Begin() {
	m.exchange.Edit(m.run.Problem.WorkingSet(m.run.Start.Index), 0)
	m.exchange.Broadcast(&Point{X: m.run.Start.On(m.exchange.Index)}, FirstRequest())
}

// Receive implements engine.Master.
func (m *LambdaMax) Receive(worker int, reply wire.Message) error {
	e := m.exchange
	if err := e.Receive(worker, reply); err != nil || e.Waiting() > 0 {
		return err
	}
	e.Gather()
	lower := m.run.Problem.LambdaMax(e.Index, e.Gradient())
	violators, unreported := e.Violators(lower)
	// The first scan is too coarse even on the working set.
	if m.refinements > 0 && len(violators) == 0 && unreported <= lower || m.refinements == maxRefinements {
		m.finish(lower)
		return nil
	}
	if len(violators) > 0 {
		lower = max(lower, violators[0].Norm-unreported)
	}
	grid, index := e.Grid(), slices.Clone(e.Index)
	if resolution*unreported > lower {
		grid /= gridGain
	} else {
		violators, _ = e.Violators(lower)
		for _, v := range violators {
			index = append(index, v.First)
		}
	}
	m.refinements++
	point, _ := e.Edit(m.run.Problem.WorkingSet(index), 0)
	e.Broadcast(point, wire.Evaluate{Precision: wire.Finest, Scan: &wire.Scan{Grid: wire.SpacingBelow(grid)}})
	return nil
}

func (m *LambdaMax) finish(lambdaMax float64) {
	m.run.Problem = m.run.Problem.WithL1(lambdaMax * problem.LambdaMaxMargin)
	m.exchange.ChangeL1()
	certificate, _ := m.exchange.Certify()
	m.run.Best = &engine.Solution{Point: m.run.Start, Certificate: certificate}
	m.run.Status = engine.Converged
}

// Conclude implements engine.Master. The search is too short to cut.
func (m *LambdaMax) Conclude() {}

// Point implements engine.Master.
func (m *LambdaMax) Point() space.Point { return m.run.Start }
