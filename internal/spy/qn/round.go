package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/problem"
	"github.com/spyglass/spyglass/internal/scan"
	"github.com/spyglass/spyglass/internal/sparse"
	"github.com/spyglass/spyglass/internal/transport"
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
)

// round is the state of the search for a better point.
type round struct {
	trial     *scan.Point
	precision transport.Step
	awaited   []bool
	missing   int // of those awaited
	answers   int // at the trial point
	overdue   bool

	damping  float64 // multiplies the metric after a refusal
	refusals int
	// credit is how far the objective may rise. It is earned by recent
	// decreases, and saves refusing a step that is only a little too long.
	credit float64
}

// step proposes the next point, or goes to a scan if the working set has no more to give.
func (m *Master) step() {
	if m.rounds >= mostRounds || m.concluding || m.workingError() <= m.goal {
		m.beginScan()
		return
	}
	b, x := m.board, m.base.X
	target := m.solver.solve(&m.metric, b.Penalty, x, m.gradient, m.damping)
	if target == nil {
		debugf(1, "FORGET")
		m.metric.forget()
		target = m.solver.solve(&m.metric, b.Penalty, x, m.gradient, m.damping)
	}
	if target == nil {
		m.beginScan()
		return
	}
	// Rounding the point, and the gradients that come back, may each cost a small
	// part of what this step gains. That takes two or three bits a coordinate.
	gain := -m.predicted(m.gradient, target, difference(target, x))
	if m.spent(gain) {
		m.beginScan()
		return
	}
	moving, noise := m.roundingCosts(target)
	m.trial = b.Snap(target, math.Sqrt(12*T["etaX"]*gain/moving))
	precision := math.Sqrt(12 * T["etaG"] * gain / noise)
	if !m.run.Narrow {
		precision /= 1024
	}
	m.precision = transport.StepBelow(precision)
	debugf(2, "  round %d t=%v gain %.3g err %.3g sigma %.3g damp %g pairs %d", m.rounds, m.run.Now, gain, m.workingError(), m.metric.sigma, m.damping, len(m.metric.pairs))

	wait := m.clock.wait()
	if m.caution > 0 {
		wait = 0
	}
	m.rounds, m.missing, m.answers, m.overdue = m.rounds+1, 0, 0, false
	m.awaited = slices.Grow(m.awaited[:0], len(b.Peers))[:len(b.Peers)]
	for i := range b.Peers {
		if m.awaited[i] = !b.Peers[i].Busy() && !m.clock.hopeless(i, wait); m.awaited[i] {
			m.missing++
		}
	}
	if wait > 0 {
		m.run.Wake = m.run.Now + wait
	}
	m.ask(stepping, m.trial, transport.Probe{Precision: m.precision})
}

// predicted returns the change of the objective from the base to point, which
// is s away, if the loss were linear with gradient g.
func (m *Master) predicted(g, point, s []float64) float64 {
	return sparse.Dot(g, s) + m.board.Penalty.Change(m.base.X, point)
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
	return moving * m.metric.sigma, noise / m.metric.sigma * sparse.Dot(m.run.Shares, m.run.Shares)
}

// reported takes a report that arrives during a round.
func (m *Master) reported(worker int) {
	if m.board.Peers[worker].At == m.trial {
		m.answers++
	}
	if m.awaited[worker] {
		m.awaited[worker], m.missing = false, m.missing-1
	}
	m.closeIfReady()
}

// closeIfReady ends the round if it has waited enough, and begins the next.
func (m *Master) closeIfReady() {
	if m.answers == 0 || m.missing > 0 && !m.overdue {
		return
	}
	m.run.Wake = 0
	s := difference(m.trial.X, m.base.X)
	c := m.compare(s)
	predicted, change := m.predicted(c.before, m.trial.X, s), c.measured
	if math.Abs(predicted) < resolvable*m.loss {
		change = c.sloped
	}
	decrease := -(change + m.board.Penalty.Change(m.base.X, m.trial.X))
	m.metric.learn(s, difference(c.after, c.before))

	if decrease+m.credit >= -sufficient*min(predicted, 0) {
		m.gradient, m.loss = c.after, m.loss+change
		m.gained += decrease
		m.damping, m.refusals = max(1, m.damping/4), 0
		m.credit = T["allow"] * (m.credit + decrease)
		if m.rebase(m.trial) {
			m.run.Offer(m.loss+m.board.Penalty.Value(m.base.X), m.Point)
		}
	} else {
		debugf(2, "  refused %.3g %.3g", predicted, decrease)
		// The pair just learned corrects the metric along the step. Damping makes
		// sure of the rest, by as much as the step overshot.
		m.gradient, m.refusals = c.before, m.refusals+1
		if predicted < 0 && (m.refusals > 1 || decrease < 2*predicted) {
			m.damping *= max(2, min(math.Sqrt(decrease/predicted), 1e3))
		}
	}
	if m.refusals >= mostRefusals && m.board.Waiting() == 0 {
		m.rounds++
		m.metric.forget()
		damping := m.damping
		m.ask(returning, m.base, transport.Probe{Precision: max(m.precision-8, transport.StepBelow(0))})
		m.damping = damping
		return
	}
	m.step()
}

// workingError estimates the Error of a certificate of the base, if the working
// set were the whole problem.
func (m *Master) workingError() float64 {
	e := m.board.Evidence
	e.Loss, e.Sum = max(m.loss, 0), make([]float64, len(m.free))
	for u, k := range m.free {
		e.Sum[u] = m.gradient[k]
	}
	m.run.Work += int64(8 * len(m.gradient))
	return m.run.Problem.Certify(m.board.Penalty, m.base.X, problem.Gradient{Value: m.gradient}, e).Error
}
