package multipliers

import (
	"cmp"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// phase is what the master is waiting for.
type phase int

const (
	smoothing phase = iota // every worker's new multipliers
	solving                // the end of the inner run
	draining               // the replies that were in flight when that ended
)

// master runs the inner method on one smoothed problem after another.
type master struct {
	run      *engine.Run
	phase    phase
	schedule schedule
	// point is where the next inner run starts.
	point space.Point
	// pending counts the replies that each worker owes, and waiting all of them.
	pending []int
	waiting int

	inner       *engine.Run
	innerMaster engine.Master
	newInner    func(*engine.Run) engine.Master
	concluding  bool
}

func newMaster(run *engine.Run, newInner func(*engine.Run) engine.Master) *master {
	return &master{run: run, newInner: newInner, point: run.Start, pending: make([]int, len(run.Shares))}
}

// Begin implements engine.Master.
func (m *master) Begin() {
	m.schedule = newSchedule(cmp.Or(m.run.Problem.Scale(), 1))
	m.smooth()
}

// Continue implements engine.Continuer. The workers keep their multipliers.
func (m *master) Continue() {
	m.schedule.widen()
	m.smooth()
}

// Conclude implements engine.Master.
func (m *master) Conclude() {
	m.concluding = true
	if m.phase == solving {
		m.innerMaster.Conclude()
	}
}

// Point implements engine.Master.
func (m *master) Point() space.Point {
	if m.phase == solving {
		return m.innerMaster.Point()
	}
	return m.point
}

func (m *master) send(worker int, message wire.Message) {
	m.run.Send(worker, message)
	m.pending[worker]++
	m.waiting++
}

// continues reports whether the inner master can go on from its last run.
func (m *master) continues() bool {
	_, continuer := m.innerMaster.(engine.Continuer)
	return continuer && m.inner.Best != nil
}

// smooth has the workers update their multipliers at the point. All must be idle.
func (m *master) smooth() {
	m.phase = smoothing
	message := &wire.Smooth{Width: m.schedule.width, Point: m.point, Forget: m.inner == nil, Restart: !m.continues()}
	for worker := range m.pending {
		m.send(worker, message)
	}
}

// solve begins the inner run.
func (m *master) solve() {
	m.phase = solving
	run, p := m.run, m.run.Problem.Smoothed(m.schedule.width)
	tol := m.schedule.tolerance(run.Tol)
	if m.continues() {
		m.inner.Continue(p)
		m.inner.Tol, m.inner.Now, m.inner.Epochs = tol, run.Now, run.Epochs
		m.innerMaster.(engine.Continuer).Continue()
	} else {
		m.inner = &engine.Run{
			Problem: p, Shares: run.Shares, Start: m.point, Tol: tol, Seed: run.Seed, MaxEpochs: run.MaxEpochs,
			Network: run.Network, Present: run.Present, Exact: run.Exact, Abandoned: run.Abandoned, Now: run.Now, Epochs: run.Epochs,
		}
		m.innerMaster = m.newInner(m.inner)
		m.innerMaster.Begin()
	}
	if m.concluding {
		m.innerMaster.Conclude()
	}
	m.collect()
}

// Receive implements engine.Master.
func (m *master) Receive(worker int, reply wire.Message) error {
	_, smoothed := reply.(*wire.Smoothed)
	if m.pending[worker] == 0 || smoothed != (m.phase == smoothing) {
		return engine.Unexpected(reply)
	}
	if m.phase == solving {
		m.inner.Now = m.run.Now
		if err := m.innerMaster.Receive(worker, reply); err != nil {
			return err
		}
	}
	m.pending[worker]--
	m.waiting--
	switch {
	case m.phase == solving:
		m.collect()
	case m.waiting > 0:
	case m.phase == smoothing:
		m.solve()
	default:
		m.endInnerRun()
	}
	return nil
}

// Tick implements engine.Timer.
func (m *master) Tick() {
	m.inner.Now, m.inner.Wake = m.run.Now, 0
	m.innerMaster.(engine.Timer).Tick()
	m.collect()
}

// collect passes on what the inner master has done. It ends the inner run early if
// the last certificate already meets the run's own tolerance.
func (m *master) collect() {
	inner, run := m.inner, m.run
	run.Epochs, run.Wake = inner.Epochs, inner.Wake
	run.Work += inner.Work
	run.Subspaces += inner.Subspaces
	outbox, certified := inner.Outbox, inner.Certified
	inner.Outbox, inner.Work, inner.Subspaces, inner.Certified = nil, 0, 0, false
	if certified && inner.Last.Unsmoothed != nil && inner.Status == "" {
		run.Offer(inner.Last.Point, *inner.Last.Unsmoothed)
	}
	if inner.Status == "" && run.Status == "" {
		for _, out := range outbox {
			m.send(out.Worker, out.Body)
		}
		return
	}
	m.point = m.innerMaster.Point()
	if inner.Status == "" {
		inner.Best = nil // its master was cut short, and so cannot continue
	}
	// A run that has ended must have nothing in flight, if it is to be continued.
	run.Status, run.Wake = "", 0
	m.phase = draining
	if m.waiting == 0 {
		m.endInnerRun()
	}
}

// endInnerRun records the inner run's last certificate and, unless that ends the run, begins the next.
func (m *master) endInnerRun() {
	last := m.inner.Last
	if m.inner.Status == engine.Diverged || last.Unsmoothed == nil {
		m.run.Status = engine.Diverged
		return
	}
	if m.run.Record(last.Point, *last.Unsmoothed) {
		return
	}
	if m.schedule.runs >= maxRuns {
		m.run.GiveUp(engine.Flat)
		return
	}
	m.schedule.next(last.Unsmoothed.Error, m.inner.Status == engine.Converged)
	m.smooth()
}
