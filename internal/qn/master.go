// Package qn is qn-spy, the default method: a proximal quasi-Newton method on a
// working set, which does not wait for late workers.
//
// It alternates two things. A scan certifies the point and finds the features
// that should enter; every worker takes part. Rounds then improve the point on
// the working set alone, with a model of its own loss standing in for any
// worker that is late. Choose it unless the penalty is total variation or the
// loss has a kink. A round costs each worker the entries of the working set's
// columns, and a few bits for each of those columns. Its worker is scan.Worker.
package qn

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// memory and standInMemory are how many BFGS pairs the master's metric keeps, and each worker's.
	memory, standInMemory = 16, 5
	// A small working set can afford a long memory, which a loss that is nearly
	// kinked needs: up to longMemory pairs, of memoryBudget numbers in all.
	longMemory, memoryBudget = 48, 2048
	// A worker that is excused rests for the first of these many rounds after each
	// report, and for the second at the start of a cycle that has much left to add.
	restSettled, restUnsettled = 4, 20
)

// phase is what the master is waiting for.
type phase int

const (
	scanning  phase = iota // every worker's scan
	shaping                // enough workers' curvature on a new working set
	stepping               // enough reports at the trial point
	draining               // the late workers, before deciding on a scan
	returning              // every worker's report at the base point
)

// Master is qn-spy's master.
type Master struct {
	run   *engine.Run
	board *scan.Exchange
	phase phase
	roll  quorum
	heard []bool // who has reported in this epoch
	count int    // how many have

	// base is the current iterate. The loss and gradient there are estimates
	// while any worker is late.
	base     *scan.Point
	loss     float64
	gradient []float64
	peers    []peer
	metric   lbfgs
	solver   subproblem
	cycle
	shape
	round
	path
	concluding bool
}

// NewMaster returns the master. Once most of the rows have answered, a round
// waits at most patience times the median turnaround; +Inf waits for every worker.
func NewMaster(run *engine.Run, patience float64) *Master {
	workers := len(run.Shares)
	m := &Master{run: run, board: scan.NewExchange(run), roll: newQuorum(run.Shares, patience)}
	m.l1 = run.Problem.L1
	m.heard, m.peers = make([]bool, workers), make([]peer, workers)
	for i := range m.peers {
		m.peers[i].metric.memory = standInMemory
	}
	return m
}

// Begin implements engine.Master.
func (m *Master) Begin() {
	m.board.Edit(m.run.Problem.WorkingSet(m.run.Start.Index), 0)
	m.base = &scan.Point{X: m.run.Start.On(m.board.Index)}
	m.anchor = m.base.X
	finest := wire.SpacingBelow(0)
	m.ask(scanning, m.base, wire.Evaluate{Precision: finest, Scan: &wire.Scan{Grid: finest, AutoGrid: true}})
}

// Conclude implements engine.Master.
func (m *Master) Conclude() { m.concluding = true }

// Point implements engine.Master.
func (m *Master) Point() sparse.Vector { return sparse.Nonzeros(m.board.Index, m.base.X) }

// objective returns the objective at the base, as far as it is known.
func (m *Master) objective() float64 { return m.loss + m.board.Regulariser.Value(m.base.X) }

// ask gives the order to the idle workers; the others get it when they report.
func (m *Master) ask(next phase, point *scan.Point, probe wire.Evaluate) {
	m.phase = next
	m.board.SetRequest(point, probe)
	m.run.Wake = m.roll.begin(m.run.Now, next == scanning || next == returning || m.caution > 0)
	if next == shaping && m.board.Grid() > 2*m.l1 {
		m.run.Wake = 0 // so coarse a scan is a poor guess at a late worker's gradient
	}
	for i := range m.peers {
		m.offer(i)
	}
}

// offer sends the worker the current order, if it is free for it. A worker that
// is always very late gets few turns, so they are kept for points that the
// others have had time to improve.
func (m *Master) offer(worker int) {
	b := m.board
	if b.Workers[worker].Busy() || !b.Behind(worker) || m.phase == draining {
		return
	}
	rested := m.rounds-m.peers[worker].returned >= restSettled && (m.settled || m.rounds >= restUnsettled)
	if m.roll.straggler[worker] && (m.phase == shaping || !rested) {
		return
	}
	m.roll.sent(worker, m.run.Now, m.phase == stepping && m.peers[worker].shaped)
	b.Send(worker)
}

// Receive implements engine.Master.
func (m *Master) Receive(worker int, reply wire.Message) error {
	if err := m.board.Receive(worker, reply); err != nil {
		return err
	}
	m.roll.answered(worker, m.run.Now, !m.board.Behind(worker))
	m.peers[worker].returned = m.rounds
	if !m.heard[worker] {
		m.heard[worker] = true
		m.count++
		if m.count == len(m.heard) {
			m.run.Epochs, m.count = m.run.Epochs+1, 0
			clear(m.heard)
		}
	}
	if reply.(*wire.Evaluated).Curvature != nil {
		m.shaped(worker)
	} else {
		m.remember(worker)
	}
	m.proceed()
	if m.run.Status == "" {
		m.offer(worker)
	}
	return nil
}

// Tick implements engine.Timer: patience has run out.
func (m *Master) Tick() {
	m.roll.overdue = true
	m.proceed()
}

// proceed ends the phase if it has waited enough.
func (m *Master) proceed() {
	if m.phase == draining && m.board.Waiting() > 0 || m.phase != draining && !m.roll.reached() {
		return
	}
	m.run.Wake = 0
	switch m.phase {
	case scanning:
		m.endScan()
	case shaping:
		m.endShaping()
	case stepping:
		m.endRound()
	case draining:
		m.endDraining()
	case returning:
		m.settle()
		m.step()
	}
	m.run.Work, m.metric.work = m.run.Work+m.metric.work, 0
}
