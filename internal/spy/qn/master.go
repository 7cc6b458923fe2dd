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
	"math"

	"github.com/spyglass/spyglass/internal/engine"
	"github.com/spyglass/spyglass/internal/problem"
	"github.com/spyglass/spyglass/internal/scan"
	"github.com/spyglass/spyglass/internal/sparse"
	"github.com/spyglass/spyglass/internal/transport"
)

// phase is what the master is waiting for.
type phase int

const (
	scanning  phase = iota // every worker's scan
	shaping                // every worker's curvature on a new working set
	stepping               // enough reports at the trial point
	draining               // the late workers, before a scan
	returning              // every worker's report at the base point
)

// Master is qn-spy's master.
type Master struct {
	run   *engine.Run
	board *scan.Board
	phase phase
	clock clock
	heard []bool // who has reported in this epoch
	count int    // how many have

	// base is the current iterate. The loss and gradient there are estimates
	// while any worker is late.
	base     *scan.Point
	loss     float64
	gradient []float64
	peers    []peer
	metric   metric
	solver   subproblem
	round
	cycle
	concluding bool
}

// NewMaster returns the master. A round waits for at most patience times the
// median turnaround; +Inf waits for every worker.
func NewMaster(run *engine.Run, patience float64) *Master {
	workers := len(run.Shares)
	m := &Master{run: run, board: scan.NewBoard(run), clock: newClock(workers, patience)}
	m.heard, m.peers = make([]bool, workers), make([]peer, workers)
	m.metric.memory = int(T["memory"])
	return m
}

// Begin implements engine.Master.
func (m *Master) Begin() {
	m.board.Edit(m.run.Problem.Cover(m.run.Start.Index), 0)
	m.base = &scan.Point{X: m.run.Start.On(m.board.Index)}
	finest := transport.StepBelow(0)
	m.ask(scanning, m.base, transport.Probe{Precision: finest, Scan: &transport.Scan{Grid: finest, Blind: true}})
}

// Follow implements engine.Follower. The last scan still says which features
// are about to enter, and the metric still holds.
func (m *Master) Follow() {
	m.board.Retarget()
	m.scanned, m.retries = problem.Certificate{Objective: math.Inf(1)}, 0
	m.choose()
}

// Conclude implements engine.Master.
func (m *Master) Conclude() { m.concluding = true }

// Point implements engine.Master.
func (m *Master) Point() sparse.Vector { return sparse.Nonzeros(m.board.Index, m.base.X) }

// ask sends the probe to the idle workers.
func (m *Master) ask(next phase, point *scan.Point, probe transport.Probe) {
	m.phase = next
	m.clock.asking(m.board.Peers, m.run.Now, next == stepping)
	m.board.Ask(point, probe)
}

// Receive implements engine.Master.
func (m *Master) Receive(worker int, reply transport.Message) error {
	if err := m.board.Receive(worker, reply); err != nil {
		return err
	}
	m.clock.answered(worker, m.run.Now)
	if !m.heard[worker] {
		m.heard[worker] = true
		if m.count++; m.count == len(m.heard) {
			m.run.Epochs, m.count = m.run.Epochs+1, 0
			clear(m.heard)
		}
	}
	if m.phase == stepping || m.phase == draining {
		m.remember(worker)
	}
	switch {
	case m.phase == stepping:
		m.reported(worker)
	case m.board.Waiting() > 0:
	case m.phase == scanning:
		m.endScan()
	case m.phase == shaping:
		m.endShaping()
	case m.phase == draining:
		m.endDraining()
	case m.phase == returning:
		m.settle()
		m.step()
	}
	m.account()
	return nil
}

// Tick implements engine.Timer: the round's patience has run out.
func (m *Master) Tick() {
	if m.phase == stepping {
		m.overdue = true
		m.closeIfReady()
	}
	m.account()
}

func (m *Master) account() {
	m.run.Work, m.metric.work = m.run.Work+m.metric.work, 0
}
