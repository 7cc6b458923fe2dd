package pathwise

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// This file solves for many values of l1 between two rounds, under a quadratic loss.

const (
	// While features may be missing from the working set, a series has about this part of the
	// path's values, and at least minSeriesLength. maxSeriesLength bounds a message.
	seriesPerPath, minSeriesLength, maxSeriesLength = 6, 4, 128
	// maxFailures series that fail at one l1, with no feature missing, show that the Hessian has lost some column.
	maxFailures = 3
)

// series is the state of the scans of several values.
type series struct {
	// scans is nil unless some have yet to be taken.
	scans    *scan.Series
	length   int
	failures int
}

func newSeries(run *engine.Run) series {
	return series{length: min(max(len(run.Later)/seriesPerPath, minSeriesLength), maxSeriesLength)}
}

// afterExtending follows a round in which the Hessian came, or gained columns.
func (m *Master) afterExtending(ended bool) {
	switch {
	case ended:
	case m.rounds.request.Scan != nil:
		m.planSeries(m.candidates(m.run.Problem.L1))
	default:
		m.planSeries(nil)
	}
}

// planSeries has those coordinates enter the working set, or if there are none sends the next series.
func (m *Master) planSeries(entering []space.Coordinate) {
	if !m.widen(entering) {
		return
	}
	if len(entering) > 0 {
		m.send(m.exchange.Workers[0].At, m.concluding, false)
		return
	}
	length := m.series.length
	if isComplete(m.run, len(m.exchange.Index)) {
		length = maxSeriesLength
	}
	values := append([]float64{m.run.Problem.L1}, m.run.Later[:min(len(m.run.Later), length-1)]...)
	if m.concluding {
		values = values[:1]
	}
	var points []*scan.Point
	var scans []wire.Evaluate
	at := m.model.iterate.clone()
	for _, l1 := range values {
		finite := m.model.minimise(at, l1)
		if m.abandoned() {
			return
		}
		if !finite {
			m.handOver(true)
			return
		}
		points = append(points, m.model.round(at.x, l1))
		scans = append(scans, wire.Evaluate{Precision: m.model.precision(l1), Scan: m.model.scan(l1)})
	}
	// The next series starts from the last of these gradients.
	scans[len(scans)-1].Precision = m.model.precision(m.finestL1())
	m.budget.spend(float64(m.model.takeWork()))
	m.series.scans = m.exchange.SendSeries(points, scans)
}

// certifyNext takes the scan for the run's l1. If that does not end the run, the rest of
// the series only shows which features will be wanted.
func (m *Master) certifyNext() {
	s, e := &m.series, m.exchange
	s.scans.Next()
	m.model.iterate = m.model.reported()
	if ended, _ := m.record(); ended {
		s.failures = 0
		if s.scans.Left() == 0 {
			s.scans = nil
		}
		return
	}
	wanted := violators(e, m.run.Problem.L1, maxEntering(e))
	if len(wanted) == 0 {
		s.failures++
	}
	failed, l1 := m.model.iterate, m.run.Problem.L1
	for k := 0; s.scans.Left() > 0; k++ {
		s.scans.Next()
		l1 = m.run.Later[k]
	}
	wanted = space.Union(wanted, m.candidates(l1))
	s.scans = nil
	if s.failures >= maxFailures {
		m.handOver(true)
		return
	}
	m.model.iterate = failed
	m.planSeries(wanted)
}
