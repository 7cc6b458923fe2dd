package baseline

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
	"github.com/spyglass/spyglass/sparse"
)

// proximalGradient is the proximal gradient method, with momentum or without.
type proximalGradient struct {
	rounds
	accelerated bool
	lanczos     *lanczos
	step        float64
	// y is where the gradient was last asked for.
	y space.Point
	// momentumSteps counts the steps since the momentum was last restarted.
	momentumSteps float64
}

// NewISTA returns the master of the proximal gradient method. Its step is
// DAve-PG's, but with the Lipschitz constant of the whole loss in place of the
// largest of the shards'. So its iterates do not depend on how the rows are split.
func NewISTA(run *engine.Run) engine.Master { return newProximalGradient(run, false) }

// NewFISTA returns the master of FISTA (Beck and Teboulle) with the step 1/L.
// It restarts its momentum whenever a step points against it (O'Donoghue and
// Candès), which gives a linear rate without knowing the strong convexity.
func NewFISTA(run *engine.Run) engine.Master { return newProximalGradient(run, true) }

func newProximalGradient(run *engine.Run, accelerated bool) *proximalGradient {
	m := &proximalGradient{accelerated: accelerated, lanczos: newLanczos(run.Problem.Size()), y: run.Start}
	m.rounds = newRounds(run, m)
	return m
}

// Begin implements engine.Master.
func (m *proximalGradient) Begin() {
	m.CertifyIfDue()
	m.estimateLipschitz()
}

// estimateLipschitz finds the Lipschitz constant, by rounds that count as traffic but not as epochs.
func (m *proximalGradient) estimateLipschitz() {
	m.broadcast(sparse.Nonzeros[space.Coordinate](nil, m.lanczos.vector), wire.StepParams{Step: 1, Gram: true}, true, func() {
		m.run.Work += int64(6 * len(m.Average))
		if !m.lanczos.update(m.Average) {
			m.estimateLipschitz()
			return
		}
		m.step = fixedstep.StepFor(m.lanczos.bound() * m.run.Problem.Loss.Traits().MaxCurvature)
		m.lanczos = nil
		if m.accelerated {
			m.step /= fixedstep.StepTimesLipschitz
		}
		m.broadcast(m.y, wire.StepParams{Step: m.step}, true, m.iterate)
	})
}

// iterate ends a round that every worker has answered, and starts the next.
func (m *proximalGradient) iterate() {
	last := m.x
	m.proxStep(m.step)
	m.run.Subspaces += int64(m.run.Problem.Penalised())
	if m.accelerated {
		move := m.x.Plus(-1, last)
		m.momentumSteps++
		if m.y.Plus(-1, m.x).Dot(move) > 0 {
			m.momentumSteps = 1
		}
		m.y = m.x.Plus((m.momentumSteps-1)/(m.momentumSteps+2), move)
		m.run.Work += int64(8 * len(move.Index))
	} else {
		m.y = m.x
	}
	m.broadcast(m.y, wire.StepParams{Step: m.step}, false, m.iterate)
}

// NewGradientWorker returns the worker of ISTA and FISTA.
func NewGradientWorker(s *shard.Shard, placement engine.Placement) engine.Worker {
	return fixedstep.NewWorker(s, placement, func(request *fixedstep.Request, target []float64) float64 {
		if !request.Gram {
			return fixedstep.GradientStep(request, target)
		}
		s.Gram(target, request.Local, request.Point.On(request.Mask))
		return 0
	})
}
