package scan

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// mostRefinements, each 16 times finer, take a grid below the gradient's own rounding.
const mostRefinements = 14

// Ceiling is the master that finds the largest useful l1: the smallest at which
// the run's starting point, which has no penalised coefficient, is optimal. It
// brings into play the few blocks that could have the strongest pull. It ends
// with that l1 in the run's Problem, and the point's certificate for it.
type Ceiling struct {
	run         *engine.Run
	board       *Board
	refinements int
}

// NewCeiling returns the master. Its workers are plain Workers.
func NewCeiling(run *engine.Run) *Ceiling { return &Ceiling{run: run, board: NewBoard(run)} }

// Begin implements engine.Master.
func (m *Ceiling) Begin() {
	m.board.Edit(m.run.Problem.Cover(m.run.Start.Index), 0)
	finest := wire.StepBelow(0)
	m.board.Ask(&Point{X: m.run.Start.On(m.board.Index)}, wire.Probe{Precision: finest, Scan: &wire.Scan{Grid: finest, Blind: true}})
}

// Receive implements engine.Master.
func (m *Ceiling) Receive(worker int, reply wire.Message) error {
	b := m.board
	if err := b.Receive(worker, reply); err != nil || b.Waiting() > 0 {
		return err
	}
	b.Gather()
	g := make([]float64, len(b.Index))
	b.Gradient(g)
	ceiling := m.run.Problem.Ceiling(b.Index, g)
	suspects, unreported := b.Suspects(ceiling)
	if m.refinements > 0 && len(suspects) == 0 && unreported <= ceiling || m.refinements == mostRefinements {
		// The margin covers rounding, so that this l1 does give all zeros.
		m.run.Problem = m.run.Problem.WithL1(ceiling * (1 + 1e-12))
		b.Retarget()
		certificate, _ := b.Certify()
		m.run.Best, m.run.Status = &engine.Solution{Point: m.run.Start, Certificate: certificate}, engine.Converged
		return nil
	}
	if len(suspects) > 0 {
		ceiling = max(ceiling, suspects[0].Pull-unreported)
	}
	grid, index := b.Grid(), slices.Clone(b.Index)
	if 4*unreported > ceiling {
		grid /= 16
	} else {
		suspects, _ = b.Suspects(ceiling)
		for _, s := range suspects {
			index = append(index, s.First)
		}
	}
	m.refinements++
	point, _ := b.Edit(m.run.Problem.Cover(index), 0)
	b.Ask(point, wire.Probe{Precision: wire.StepBelow(0), Scan: &wire.Scan{Grid: wire.StepBelow(grid)}})
	return nil
}

// Conclude implements engine.Master. The search is too short to cut.
func (m *Ceiling) Conclude() {}

// Point implements engine.Master.
func (m *Ceiling) Point() sparse.Vector { return m.run.Start }
