package baseline

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// relaxation, between 1 and 2, lengthens every step.
	relaxation = 1.6
	// firstReach is γ·L for the first local solve. The best is near the root of the condition number.
	firstReach = 5.0
	// γ is halved when z's move over the multipliers' is below leastRatio, and doubled above mostRatio.
	minRatio, maxRatio = 0.125, 2.5
	// pause is the number of rounds for which γ stays put after its first change.
	// Each pause is longer, so γ comes to rest, which convergence needs.
	pause = 2
)

// admm is consensus ADMM in the form of Douglas and Rachford. Worker i's point
// is w_i = x_i + u_i, its solution plus its scaled multiplier, so the consensus
// z is the average's proximal point, just as in the other methods.
type admm struct {
	rounds
	step float64 // γ, the inverse of the augmented Lagrangian's parameter
	// moved is the weighted mean of ‖change of w_i‖² in this round.
	moved         float64
	changes, rest int
}

// NewADMM returns the master of consensus ADMM (Royer, "Lecture notes on
// regularized, large-scale and distributed optimization", 4.3 and 4.4), over-relaxed, with its
// parameter set by balancing the residuals. It needs few rounds, but in each a
// worker makes many passes over its rows.
func NewADMM(run *engine.Run) engine.Master {
	m := &admm{rest: pause}
	m.rounds = newRounds(run, m)
	return m
}

// Begin implements engine.Master.
func (m *admm) Begin() {
	m.CertifyIfDue()
	m.AskLipschitz()
}

// Lipschitz implements fixedstep.Scheme. The first round is a plain gradient step, which
// gives the multipliers their first values; with ADMM's own γ it would overshoot.
func (m *admm) Lipschitz(lipschitz []float64) {
	m.step = fixedstep.StepFor(sparse.Dot(m.run.Shares, lipschitz)) / fixedstep.StepTimesLipschitz
	m.ask(m.x, wire.StepParams{Step: m.step}, true, func() {
		m.advance(m.step)
		m.step *= firstReach
		m.next()
	})
}

// Updated implements fixedstep.Scheme.
func (m *admm) Updated(worker int, mask []space.Coordinate, change []float64) {
	m.moved += m.run.Shares[worker] * sparse.Dot(change, change)
	m.rounds.Updated(worker, mask, change)
}

func (m *admm) iterate() {
	last := m.x
	m.advance(m.step)
	m.rest--
	if m.rest <= 0 {
		m.balance(m.x.Plus(-1, last))
	}
	m.next()
}

func (m *admm) next() {
	m.moved = 0
	m.ask(m.x, wire.StepParams{Step: m.step}, false, m.iterate)
}

// balance compares the move of z with that of the multipliers, which is the
// rest of the workers' move. Both are in the units of x, so the rule does not
// depend on the data's scale.
func (m *admm) balance(move space.Point) {
	consensus := move.Dot(move)
	switch ratio := math.Sqrt(consensus / max(m.moved-consensus, 0)); {
	case ratio > maxRatio:
		m.step *= 2
	case ratio < minRatio:
		m.step /= 2
	default:
		return
	}
	m.changes++
	m.rest = pause + m.changes/4
}
