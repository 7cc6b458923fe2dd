package scan

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// maxRefinements, each 16 times finer, take a grid below the gradient's own rounding.
const maxRefinements = 14

// LambdaMax is the master that finds the largest useful l1: the smallest at which
// the run's starting point, which has no penalised coefficient, is optimal. It
// brings into play the few blocks that could have the strongest pull. It ends
// with that l1 in the run's Problem, and the point's certificate for it.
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
	b := m.exchange
	if err := b.Receive(worker, reply); err != nil || b.Waiting() > 0 {
		return err
	}
	b.Gather()
	g := make([]float64, len(b.Index))
	b.Gradient(g)
	lambdaMax := m.run.Problem.LambdaMax(b.Index, g)
	violators, unreported := b.Violators(lambdaMax)
	if m.refinements > 0 && len(violators) == 0 && unreported <= lambdaMax || m.refinements == maxRefinements {
		// The margin covers rounding, so that this l1 does give all zeros.
		m.run.Problem = m.run.Problem.WithL1(lambdaMax * (1 + 1e-12))
		b.ChangeL1()
		certificate, _ := b.Certify()
		m.run.Best, m.run.Status = &engine.Solution{Point: m.run.Start, Certificate: certificate}, engine.Converged
		return nil
	}
	if len(violators) > 0 {
		lambdaMax = max(lambdaMax, violators[0].Norm-unreported)
	}
	grid, index := b.Grid(), slices.Clone(b.Index)
	if 4*unreported > lambdaMax {
		grid /= 16
	} else {
		violators, _ = b.Violators(lambdaMax)
		for _, s := range violators {
			index = append(index, s.First)
		}
	}
	m.refinements++
	point, _ := b.Edit(m.run.Problem.WorkingSet(index), 0)
	b.Broadcast(point, wire.Evaluate{Precision: wire.Finest, Scan: &wire.Scan{Grid: wire.SpacingBelow(grid)}})
	return nil
}

// Conclude implements engine.Master. The search is too short to cut.
func (m *LambdaMax) Conclude() {}

// Point implements engine.Master.
func (m *LambdaMax) Point() sparse.Vector { return m.run.Start }
