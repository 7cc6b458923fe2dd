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
	// mostRetries bounds the scans that refine one certificate.
	mostRetries = 2

	// The finest grid leaves margin·l1 in doubt. A block outside the working set
	// enters if its pull may be above enters·l1, and one inside stays while its
	// pull is above stays·l1. stays + margin must be below 1, or a block could
	// leave only to block the next certificate.
	margin, enters, stays = 0.25, 0.9, 0.7
	// At most growth times the support enters at once, or leastRoom if that is more.
	// Where a wider working set costs no bytes, it is worth it to save a cycle.
	growth, leastRoom    = 2, 200
	freeGrowth, freeRoom = 3, 1000
	// finer is how much finer each scan's grid is than what it must tell apart.
	finer = 8

	// A cycle ends when rounds gain this part of what it has gained in all: the
	// first while much has yet to enter, the second once the working set has settled.
	roughGain, fineGain = 1e-2, 1e-5
	// aim is the part of the tolerance that rounds go for; the scan's rounding takes the rest.
	aim = 0.75
)

// cycle is the state from one scan to the next.
type cycle struct {
	scanned problem.Certificate // of the last scan
	anchor  []float64           // its point, on the working set
	// anchorPrecision suits the gradient there.
	anchorPrecision wire.Spacing
	retries         int
	// caution is the number of cycles for which rounds wait for every worker, and
	// setbacks how often that has been imposed.
	caution, setbacks int

	settled bool    // whether the last scan found little that must enter
	grid    float64 // for the next scan
	// began is the error on the working set when the rounds began, and goal that at which to scan again.
	began, goal float64
	rounds      int
	// gained is the decrease of the objective in this cycle, and lastGain what the last round expected.
	gained, lastGain float64
}

// beginRounds starts the rounds of a cycle.
func (m *Master) beginRounds() {
	expected := m.workingError()
	m.precision = m.board.PrecisionFor(max(m.run.Tol, expected/10), m.objective())
	m.rounds, m.gained, m.lastGain, m.damping = 0, 0, math.Inf(1), 1
	for i := range m.peers {
		m.peers[i].returned = 0
	}
	m.anchorPrecision = m.precision
	m.began, m.goal = expected, min(aim*m.run.Tol, expected/4)
	m.step()
}

// spent reports whether rounds now gain so little, beside what this cycle has
// gained, that features outside the working set probably offer more.
func (m *Master) spent(gain float64) bool {
	recent, part := max(gain, m.lastGain), roughGain
	m.lastGain = gain
	if m.settled {
		part = fineGain
	}
	return m.damping == 1 && recent < part*m.gained && m.workingError() > 10*m.run.Tol
}

// endDraining looks again at whether to scan, now that the late reports have
// corrected their stand-ins.
func (m *Master) endDraining() {
	m.estimate()
	if m.workingError() > m.run.Tol {
		m.rounds++
		m.step()
		return
	}
	m.beginScan()
}

// beginScan scans at the base.
func (m *Master) beginScan() {
	if m.workingError() <= m.run.Tol {
		m.precision, m.grid = min(m.precision, m.board.PrecisionFor(m.run.Tol, m.objective())), 0
	}
	m.scan()
}

func (m *Master) scan() {
	grid := wire.SpacingBelow(max(m.grid, m.board.FinalGrid(margin, m.objective())))
	m.ask(scanning, m.base, wire.Evaluate{Precision: m.precision, Scan: &wire.Scan{Grid: grid}})
}

// endScan certifies the base and, unless that ends the run, begins the next cycle.
func (m *Master) endScan() {
	b, tol := m.board, m.run.Tol
	b.Gather()
	m.settle()
	c, ideal := b.Certify()
	if c.Error > tol && ideal <= tol && m.retry(c) {
		return
	}
	m.retries = 0
	if m.run.Record(m.Point(), c) {
		return
	}
	// Where stand-ins have raised the objective, or made no headway on a working
	// set that has settled, rounds wait for everyone: for twice as many cycles
	// each time. That is what guarantees convergence.
	trusted := m.caution == 0 && !m.roll.synchronous() && m.metric.covers(b.Index)
	rose := c.Objective > m.scanned.Objective*(1+1e-12)
	m.caution = max(m.caution-1, 0)
	if trusted && (rose || m.settled && ideal > m.began/2) {
		m.caution, m.setbacks = 1<<min(m.setbacks, 20), m.setbacks+1
	}
	if trusted && rose {
		m.rounds, m.gained, m.precision = 0, 0, min(m.precision, m.anchorPrecision)
		m.metric.reset()
		m.base = &scan.Point{X: m.anchor}
		m.ask(returning, m.base, wire.Evaluate{Precision: m.precision})
		return
	}
	m.scanned = c
	m.anchor = m.base.X
	// With nothing to add and the curvature much as it was, the rounds just go on.
	if b.CountViolators(m.l1) == 0 && m.settled && m.rounds < mostRounds && !m.metric.stale() && m.gained < 1e-3*m.loss && m.metric.covers(b.Index) {
		m.beginRounds()
		return
	}
	m.enter(m.choose(m.l1))
	m.askShape()
}

// retry scans the same point more finely if only rounding may stand between it
// and the tolerance, and reports whether it did.
func (m *Master) retry(c problem.Certificate) bool {
	b, p := m.board, m.run.Problem
	suspects, doubt := b.Violators(p.L1)
	if m.retries == mostRetries || m.concluding || len(suspects) > 0 && suspects[0].Norm > p.L1 || doubt > 8*p.L1 && len(suspects) > 0 {
		return false
	}
	m.retries++
	if doubt < p.L1 && len(suspects) > 0 {
		index := slices.Clone(b.Index)
		for _, s := range suspects {
			index = append(index, s.First)
		}
		m.edit(p.WorkingSet(index))
	}
	m.precision, m.grid = min(m.precision, b.PrecisionFor(m.run.Tol/math.Pow(4, float64(m.retries-1)), c.Objective)), 0
	m.scan()
	return true
}

// choose returns the next working set, judging pulls against l1: the support,
// what is close to entering, and the strongest of the suspects.
func (m *Master) choose(l1 float64) []int {
	b, p := m.board, m.run.Problem
	suspects, _ := b.Violators(enters * l1)
	urgent := b.CountViolators(l1)
	var index []int
	support := 0
	for lo, hi := 0, 0; lo < len(b.Index); lo = hi {
		_, hi = b.Regulariser.Block(lo)
		x, g, near := m.base.X[lo:hi], m.gradient[lo:hi], stays*b.Regulariser.Threshold(lo)
		if slices.ContainsFunc(x, func(v float64) bool { return v != 0 }) {
			index, support = append(index, b.Index[lo]), support+hi-lo
		} else if sparse.Dot(g, g) >= near*near {
			index = append(index, b.Index[lo])
		}
	}
	room, taken := max(leastRoom, growth*support), 0
	if !m.run.Narrow {
		room = max(freeRoom, freeGrowth*support)
	}
	if p.Spec.L2 == 0 {
		// A working set far wider than the rows is flat in most directions.
		room = min(room, max(p.Rows*p.Outputs/4, 10))
	}
	for ; taken < len(suspects) && room > 0; taken++ {
		index, room = append(index, suspects[taken].First), room-suspects[taken].Size
	}
	// The next grid need only tell apart the suspects that will then be left.
	m.grid = b.Grid() / finer
	if taken < urgent {
		m.grid = min(b.Grid(), b.GridFor(suspects[taken].Norm/finer))
	}
	m.settled = b.Grid() <= 1.01*b.FinalGrid(margin, m.objective()) && taken >= urgent && 10*urgent <= len(index)
	return p.WorkingSet(index)
}
