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
	// relaxation is the over-relaxation parameter, for which 1.5 to 1.8 is customary.
	relaxation = 1.6
	// initialStepTimesLipschitz is γ·L for the first local solve. The best value is near
	// the root of the condition number, which is unknown; residual balancing corrects it.
	initialStepTimesLipschitz = 5.0
	// γ is halved when the dual residual over the primal one is below minRatio, and
	// doubled when it is above maxRatio. The band is wide so that γ does not oscillate.
	minRatio, maxRatio = 0.125, 2.5
	// After its n-th change, γ is held for minHold + n/changesPerExtraRound rounds.
	// So it changes ever more seldom, as convergence needs.
	minHold, changesPerExtraRound = 2, 4
)

// admm is consensus ADMM in the form of Douglas and Rachford. Worker i's point
// is w_i = x_i + u_i, its solution plus its scaled multiplier, so the consensus
// z is the average's proximal point, just as in the other methods.
type admm struct {
	rounds
	step float64 // γ, the inverse of the augmented Lagrangian's parameter
	// workerMoveSquare is the weighted mean of ‖change of w_i‖² in this round.
	workerMoveSquare float64
	// stepChanges counts the changes of γ, and holdLeft the rounds until the next is allowed.
	stepChanges, holdLeft int
}

// NewADMM returns the master of consensus ADMM (Royer, "Lecture notes on
// regularized, large-scale and distributed optimization", 4.3 and 4.4), over-relaxed, with its
// parameter set by balancing the residuals. It needs few rounds, but in each a
// worker makes many passes over its rows.
func NewADMM(run *engine.Run) engine.Master {
	m := &admm{holdLeft: minHold}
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
	m.broadcast(m.x, wire.StepParams{Step: m.step}, true, func() {
		m.proxStep(m.step)
		m.step *= initialStepTimesLipschitz
		m.startRound()
	})
}

// Updated implements fixedstep.Scheme.
func (m *admm) Updated(worker int, mask []space.Coordinate, change []float64) {
	m.workerMoveSquare += m.run.Shares[worker] * sparse.Dot(change, change)
	m.rounds.Updated(worker, mask, change)
}

// iterate ends a round that every worker has answered, and starts the next.
func (m *admm) iterate() {
	last := m.x
	m.proxStep(m.step)
	m.holdLeft--
	if m.holdLeft <= 0 {
		m.balanceResiduals(m.x.Plus(-1, last))
	}
	m.startRound()
}

func (m *admm) startRound() {
	m.workerMoveSquare = 0
	m.broadcast(m.x, wire.StepParams{Step: m.step}, false, m.iterate)
}

// balanceResiduals adapts γ. The dual residual is the move of z. The primal residual
// is the move of the multipliers, taken as what remains of the workers' move. Both are
// in the units of x, so the rule does not depend on the data's scale.
func (m *admm) balanceResiduals(move space.Point) {
	dualSquare := move.Dot(move)
	primalSquare := max(m.workerMoveSquare-dualSquare, 0)
	switch ratio := math.Sqrt(dualSquare / primalSquare); {
	case ratio > maxRatio:
		m.step *= 2
	case ratio < minRatio:
		m.step /= 2
	default:
		return
	}
	m.stepChanges++
	m.holdLeft = minHold + m.stepChanges/changesPerExtraRound
}
