package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/sparse"
)

// stride is how much of its last move a path is expected to make again, for
// the same fall of log l1: all of it for the logistic loss, less for the squared.
const stride = 0.9

// path is what the master remembers of the values of l1 that it has solved for.
type path struct {
	l1, formerL1 float64
	former       sparse.Vector // the solution before the last
}

// Continue implements engine.Follower. The metric still holds, and the last scan
// says which features are about to enter: pulls shrink with l1, so they are
// those that were near the old threshold.
func (m *Master) Continue() {
	b, old := m.board, m.l1
	index := m.choose(old)
	m.l1, m.settled, m.retries = m.run.Problem.L1, false, 0
	b.ChangeL1()
	m.scanned, m.anchor = problem.Certificate{Objective: m.objective()}, m.base.X
	solution := m.Point()
	m.enter(index)
	if m.formerL1 > old && old > m.l1 {
		m.base = m.extrapolate(stride * math.Log(m.l1/old) / math.Log(old/m.formerL1))
	}
	m.former, m.formerL1 = solution, old
	m.askShape()
}

// extrapolate returns the base moved on by that part of the path's last move.
// A coefficient stops at zero.
func (m *Master) extrapolate(part float64) *scan.Point {
	x := slices.Clone(m.base.X)
	sparse.Axpy(x, part, difference(m.base.X, m.former.On(m.board.Index)))
	for k, value := range m.base.X {
		if x[k]*value <= 0 {
			x[k] = 0
		}
	}
	return &scan.Point{X: x}
}
