package qn

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/sparse"
)

// stiffening is how much of the mean curvature is added to a stand-in's. A
// shard's few rows of a feature can all look flat, and then curve sharply.
const stiffening = 0.3

// peer is what the master keeps of a worker besides its last report.
type peer struct {
	shaped   bool // it has reported on the current working set
	returned int  // the round of its last report

	// atBase says that loss and gradient are the worker's own at the base point.
	atBase   bool
	loss     float64
	gradient []float64

	// metric models this worker's own Hessian. One metric for all would not do:
	// a shard can curve steeply where the mean does not. It learns from the
	// difference between each report and the one before.
	metric       lbfgs
	lastAt       *scan.Point
	lastGradient []float64
}

func difference(a, b []float64) []float64 {
	d := slices.Clone(a)
	sparse.Axpy(d, -1, b)
	return d
}

// remember teaches a worker's stand-in its newest report.
func (m *Master) remember(worker int) {
	if m.roll.synchronous() || !m.peers[worker].metric.covers(m.board.Index) {
		return
	}
	p, report := &m.peers[worker], &m.board.Workers[worker]
	if p.lastAt != nil && p.lastAt != report.At {
		p.metric.update(difference(report.At.X, p.lastAt.X), difference(report.Gradient, p.lastGradient))
	}
	p.lastAt, p.lastGradient = report.At, append(p.lastGradient[:0], report.Gradient...)
	m.run.Work, p.metric.work = m.run.Work+p.metric.work, 0
}

// standIn returns the worker's gradient at x, by its quadratic model about its last report.
func (m *Master) standIn(worker int, x *scan.Point) []float64 {
	report := &m.board.Workers[worker]
	if report.At == x {
		return report.Gradient
	}
	v := difference(x.X, report.At.X)
	g := m.peers[worker].metric.times(v)
	if m.metric.covers(m.board.Index) {
		for k, d := range m.metric.d {
			g[k] += stiffening * d * v[k]
		}
	}
	sparse.Axpy(g, 1, report.Gradient)
	return g
}

// rebase makes point the base, and keeps the reports made there.
func (m *Master) rebase(point *scan.Point) (everyone bool) {
	m.base, everyone = point, true
	for i := range m.peers {
		p, report := &m.peers[i], &m.board.Workers[i]
		p.atBase = report.At == point && (p.shaped || m.unshaped == 0)
		if p.atBase {
			p.loss, p.gradient = report.Loss, append(p.gradient[:0], report.Gradient...)
		}
		everyone = everyone && p.atBase
	}
	if everyone {
		m.loss = 0
		for i := range m.peers {
			m.loss += m.run.Shares[i] * m.peers[i].loss
		}
	}
	return everyone
}

// settle takes in the reports just made at the base point, and starts the search afresh.
func (m *Master) settle() {
	m.rebase(m.base)
	m.estimate()
	m.refusals, m.credit = 0, 0
}

// estimate sets the gradient at the base from the best that is known of each worker.
func (m *Master) estimate() {
	m.gradient = make([]float64, len(m.base.X))
	for i, share := range m.run.Shares {
		if m.peers[i].atBase {
			sparse.Axpy(m.gradient, share, m.peers[i].gradient)
		} else {
			sparse.Axpy(m.gradient, share, m.standIn(i, m.base))
		}
	}
	m.addUnseen(m.gradient)
}

// comparison is the mean loss at both ends of a step, as far as it is known.
type comparison struct {
	before, after []float64 // the gradients
	// measured is the change of the loss from its reported values. sloped is the
	// change from the slopes at both ends, which rounding does not swamp.
	measured, sloped float64
	// least is the part of the loss at the far end that has been reported.
	least float64
}

// compare uses true differences for the workers that reported at both ends of
// the step s, and the stand-ins' for the others.
func (m *Master) compare(s []float64) comparison {
	c := comparison{before: make([]float64, len(s)), after: make([]float64, len(s))}
	for i, share := range m.run.Shares {
		p, report := &m.peers[i], &m.board.Workers[i]
		before, after := p.gradient, report.Gradient
		if report.At == m.trial {
			c.least += share * report.Loss
		}
		if p.atBase && report.At == m.trial {
			c.measured += share * (report.Loss - p.loss)
		} else {
			before, after = m.standIn(i, m.base), m.standIn(i, m.trial)
			c.measured += share * (sparse.Dot(before, s) + sparse.Dot(after, s)) / 2
		}
		sparse.Axpy(c.before, share, before)
		sparse.Axpy(c.after, share, after)
		m.run.Work, p.metric.work = m.run.Work+p.metric.work+int64(len(s)), 0
	}
	if m.unshaped > 0 {
		unseen := make([]float64, len(s))
		m.addUnseen(unseen)
		sparse.Axpy(c.before, 1, unseen)
		sparse.Axpy(c.after, 1, unseen)
		c.measured += sparse.Dot(unseen, s)
	}
	c.sloped = (sparse.Dot(c.before, s) + sparse.Dot(c.after, s)) / 2
	return c
}
