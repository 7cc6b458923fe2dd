package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// sufficient is the part of the predicted decrease that a step must achieve.
	sufficient = 1e-4
	// resolvable is the least decrease, relative to the loss, that values of the loss can show.
	resolvable = 1e-11
	// mostRefusals in a row send everyone back to the base for a finer gradient.
	mostRefusals = 4
	// mostRounds pass between scans, so that the safeguard gets its turn.
	mostRounds = 100
	// boldest is the most that a step may promise, in multiples of the objective.
	boldest = 16
	// mostProposals bounds the attempts at one step.
	mostProposals = 8
	// Rounding the point, and the gradients that come back, may cost these parts
	// of what a step gains. That takes two or three bits a coordinate.
	pointNoise, gradientNoise = 0.02, 0.01
)

// round is the state of the search for a better point.
type round struct {
	trial     *scan.Point
	precision wire.Spacing

	damping  float64 // multiplies the metric after a refusal
	refusals int
	// credit is how far the objective may rise. It is earned by recent
	// decreases, and saves refusing a step that is only a little too long.
	credit float64
}

// step proposes the next point, or goes to a scan if the working set has no more to give.
func (m *Master) step() {
	if m.rounds >= mostRounds || m.concluding || m.rounds > 0 && m.metric.stale() {
		m.beginScan()
		return
	}
	if m.workingError() <= m.goal {
		m.phase = draining
		if m.board.Waiting() == 0 || !m.settled {
			m.beginScan()
		}
		return
	}
	b := m.board
	target, gain := m.propose()
	if target == nil || m.spent(gain) {
		m.beginScan()
		return
	}
	moving, noise := m.roundingCosts(target)
	// The penalty can curve more than the units allow for, so the rounded point is checked.
	for spacing := min(math.Sqrt(12*pointNoise*gain/moving), math.MaxFloat64); ; spacing /= 4 {
		m.trial = b.Round(slices.Clone(target), spacing)
		if slices.Equal(m.trial.X, target) || -m.predicted(m.gradient, m.trial.X, difference(m.trial.X, m.base.X)) >= gain/2 {
			break
		}
	}
	gain = min(gain, m.scanned.Objective)
	m.precision = wire.SpacingBelow(m.narrowed(math.Sqrt(12 * gradientNoise * gain / noise)))

	m.rounds++
	m.ask(stepping, m.trial, wire.Evaluate{Precision: m.precision})
}

// propose returns the model's minimiser and the gain that its slope promises,
// or nil if it finds nothing better than the base.
func (m *Master) propose() ([]float64, float64) {
	if m.outdated {
		m.buildMetric()
	}
	for range mostProposals {
		target := m.solver.solve(&m.metric, m.board.Regulariser, m.base.X, m.gradient, m.damping)
		if target == nil && len(m.metric.pairs) == 0 && m.metric.sigma == 1 {
			break
		}
		if target == nil {
			m.metric.reset()
			continue
		}
		m.run.Problem.RemoveCommonShift(m.board.Index, target)
		gain := -m.predicted(m.gradient, target, difference(target, m.base.X))
		// The objective cannot fall by more than itself, so a step that promises
		// many times that has run along something that the model thinks is flat.
		boldness := gain / (boldest * m.scanned.Objective)
		if boldness <= 1 {
			return target, gain
		}
		m.damping *= 2 * boldness
	}
	return nil, 0
}

// predicted returns the change of the objective from the base to point, which
// is s away, if the loss were linear with gradient g.
func (m *Master) predicted(g, point, s []float64) float64 {
	return sparse.Dot(g, s) + m.board.Regulariser.Change(m.base.X, point)
}

// roundingCosts returns what the objective loses to errors of one unit, in
// every coordinate of point's support: of the point, and of each worker's gradient.
func (m *Master) roundingCosts(point []float64) (moving, noise float64) {
	for k, unit := range m.board.Unit {
		if point[k] != 0 || m.base.X[k] != 0 {
			moving += m.diagonal[k] / (unit * unit)
			noise += m.inverseDiagonal[k] * unit * unit
		}
	}
	// The workers' errors are independent, and so average out.
	return moving * m.metric.sigma * m.damping, noise / m.metric.sigma * sparse.Dot(m.run.Shares, m.run.Shares)
}

// endRound accepts or refuses the trial point, and begins the next round.
func (m *Master) endRound() {
	s := difference(m.trial.X, m.base.X)
	c := m.compare(s)
	predicted, change := m.predicted(c.before, m.trial.X, s), c.measured
	if math.Abs(predicted) < resolvable*m.loss {
		change = c.sloped
	}
	decrease := -(change + m.board.Regulariser.Change(m.base.X, m.trial.X))
	m.metric.update(s, difference(c.after, c.before))

	if decrease+m.credit >= -sufficient*min(predicted, 0) && c.least+m.board.Regulariser.Value(m.trial.X) <= 2*m.scanned.Objective {
		m.gradient, m.loss = c.after, m.loss+change
		m.gained += decrease
		m.damping, m.refusals = max(1, m.damping/4), 0
		m.credit = (m.credit + decrease) / 2
		if m.rebase(m.trial) {
			m.run.RecordObjective(m.objective(), m.Point)
		}
	} else {
		// The pair just learned corrects the metric along the step. Damping makes
		// sure of the rest, by as much as the step overshot.
		m.gradient, m.refusals = c.before, m.refusals+1
		if overshoot := decrease / min(predicted, -math.SmallestNonzeroFloat64); m.refusals > 1 || overshoot > 2 {
			m.damping *= math.Sqrt(max(4, min(overshoot, 1e6)))
		}
	}
	if m.refusals >= mostRefusals {
		m.rounds++
		m.metric.reset()
		m.ask(returning, m.base, wire.Evaluate{Precision: max(m.precision-8, wire.SpacingBelow(0))})
		return
	}
	m.step()
}

// workingError estimates the Error of a certificate of the base, if the working
// set were the whole problem.
func (m *Master) workingError() float64 {
	e := m.board.GapStats
	e.Loss, e.Sum = max(m.loss, 0), make([]float64, len(m.free))
	for u, k := range m.free {
		e.Sum[u] = m.gradient[k]
	}
	m.run.Work += int64(8 * len(m.gradient))
	return m.run.Problem.Certify(m.board.Regulariser, m.base.X, problem.Gradient{Value: m.gradient}, e).Error
}
