package baseline

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
	"github.com/spyglass/spyglass/sparse"
)

// gradient is the proximal gradient method, with momentum or without.
type gradient struct {
	rounds
	accelerated bool
	lanczos     *lanczos
	step        float64
	// y is where the gradient was last asked for.
	y space.Point
	// streak counts the steps since the momentum was last dropped.
	streak float64
}

// NewISTA returns the master of the proximal gradient method. Its step is
// DAve-PG's, but by the whole loss's constant, not the stiffest shard's: its
// iterates do not depend on how the rows are split.
func NewISTA(run *engine.Run) engine.Master { return newGradient(run, false) }

// NewFISTA returns the master of FISTA (Beck and Teboulle) with the step 1/L.
// It drops its momentum whenever a step turns against it (O'Donoghue and
// Candès), which gives a linear rate without knowing the strong convexity.
func NewFISTA(run *engine.Run) engine.Master { return newGradient(run, true) }

func newGradient(run *engine.Run, accelerated bool) *gradient {
	m := &gradient{accelerated: accelerated, lanczos: newLanczos(run.Problem.Size()), y: run.Start}
	m.rounds = newRounds(run, m)
	return m
}

// Begin implements engine.Master.
func (m *gradient) Begin() {
	m.CertifyIfDue()
	m.measure()
}

// measure finds the Lipschitz constant, by rounds that count as traffic but not as epochs.
func (m *gradient) measure() {
	m.ask(sparse.Nonzeros[space.Coordinate](nil, m.lanczos.vector), wire.StepParams{Step: 1, Gram: true}, true, func() {
		m.run.Work += int64(6 * len(m.Average))
		if !m.lanczos.take(m.Average) {
			m.measure()
			return
		}
		m.step = fixedstep.StepFor(m.lanczos.bound() * m.run.Problem.Loss.Traits().MaxCurvature)
		m.lanczos = nil
		if m.accelerated {
			m.step /= fixedstep.StepTimesLipschitz
		}
		m.ask(m.y, wire.StepParams{Step: m.step}, true, m.iterate)
	})
}

func (m *gradient) iterate() {
	last := m.x
	m.advance(m.step)
	m.run.Subspaces += int64(m.run.Problem.Penalised())
	if m.accelerated {
		move := m.x.Plus(-1, last)
		m.streak++
		if m.y.Plus(-1, m.x).Dot(move) > 0 {
			m.streak = 1
		}
		m.y = m.x.Plus((m.streak-1)/(m.streak+2), move)
		m.run.Work += int64(8 * len(move.Index))
	} else {
		m.y = m.x
	}
	m.ask(m.y, wire.StepParams{Step: m.step}, false, m.iterate)
}

// NewGradientWorker returns the worker of ISTA and FISTA.
func NewGradientWorker(s *shard.Shard, placement engine.Placement) engine.Worker {
	return fixedstep.NewWorker(s, placement, func(o *fixedstep.Request, target []float64) float64 {
		if !o.Gram {
			return fixedstep.GradientStep(o, target)
		}
		s.Gram(target, o.Local, o.Point.On(o.Mask))
		return 0
	})
}
