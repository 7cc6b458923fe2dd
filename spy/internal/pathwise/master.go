// Package pathwise is how qn-spy follows a path on dense or narrow data. The workers
// send the Hessian on a working set that only grows, and it serves for many values of l1.
// docs/qn-spy.md describes it from the outside.
//
// Under a quadratic loss that Hessian is exact. The master then solves for many values
// alone, and one series of scans certifies them all. Under any other loss it is the
// first matrix of a proximal BFGS method, and is measured again once that saves time.
//
// Every round waits for all the workers. Where the working set grows too wide, or the
// columns are too nearly dependent, the rest of the path goes to another master.
package pathwise

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// Successor returns a master that has taken up the run from x, with that exchange, whose
// workers are all idle. illConditioned says that it should resolve the columns more finely.
type Successor func(e *scan.Exchange, x space.Point, illConditioned bool) engine.Master

// Master is the master. Its workers are plain scan.Workers.
type Master struct {
	run      *engine.Run
	exchange *scan.Exchange
	model    *model
	budget   budget
	sharing  sharing
	// concluding says that the run has reached a limit, and ends with the next scan.
	concluding bool

	rounds rounds // under a loss that is not quadratic
	series series // under one that is

	// successor is nil until it takes over. It then gets every call.
	successor    engine.Master
	newSuccessor Successor
}

// NewMaster returns the master for a run that it Suits.
func NewMaster(run *engine.Run, successor Successor) *Master {
	e := scan.NewExchange(run)
	return &Master{run: run, exchange: e, model: newModel(run, e), newSuccessor: successor, rounds: newRounds(), series: newSeries(run)}
}

// Begin implements engine.Master.
func (m *Master) Begin() {
	m.model.widen(firstWorkingSet(m.run))
	m.sharing = newSharing(m.run)
	m.send(&scan.Point{X: m.run.Start.On(m.exchange.Index)}, true, !m.sharing.takes())
}

// Continue implements engine.Continuer.
func (m *Master) Continue() {
	if m.successor != nil {
		m.successor.(engine.Continuer).Continue()
		return
	}
	m.exchange.ChangeL1()
	m.budget.nextValue(m.run, len(m.exchange.Index))
	switch {
	case m.series.scans != nil:
		m.certifyNext()
	case m.quadratic():
		m.series.failures = 0
		m.planSeries(m.candidates(m.run.Problem.L1))
	default:
		m.rounds.nextValue()
		m.step(m.entering())
	}
}

func (m *Master) quadratic() bool { return m.run.Problem.Loss.Traits().Quadratic }

// Conclude implements engine.Master.
func (m *Master) Conclude() {
	m.concluding = true
	if m.successor != nil {
		m.successor.Conclude()
	}
}

// Tick implements engine.Timer. Only a successor asks for it.
func (m *Master) Tick() { m.successor.(engine.Timer).Tick() }

// Point implements engine.Master.
func (m *Master) Point() space.Point {
	switch {
	case m.successor != nil:
		return m.successor.Point()
	case m.model.iterate == nil:
		return m.run.Start
	}
	return sparse.Nonzeros(m.exchange.Index, m.model.byPlace(m.model.iterate.x))
}

// Receive implements engine.Master.
func (m *Master) Receive(worker int, reply wire.Message) error {
	if m.successor != nil {
		return m.successor.Receive(worker, reply)
	}
	if m.series.scans != nil {
		complete, err := m.series.scans.Receive(worker, reply)
		if complete {
			m.run.Epochs++
			m.certifyNext()
		}
		return err
	}
	if err := m.exchange.Receive(worker, reply); err != nil || m.exchange.Waiting() > 0 {
		return err
	}
	m.run.Epochs++
	m.endRound()
	return nil
}

// send asks for the gradient at the point, and for the Hessian's rows: all of them
// with refresh, and otherwise those of the columns that have just entered.
func (m *Master) send(point *scan.Point, withScan, refresh bool) {
	request := wire.Evaluate{Precision: m.model.precision(m.finestL1())}
	if withScan {
		request.Scan = m.model.scan(m.run.Problem.L1)
	}
	request.Hessian = m.model.missingRows(refresh)
	m.rounds.request = request
	m.exchange.Broadcast(point, request)
}

// finestL1 returns the smallest l1 that the next gradient will serve for.
func (m *Master) finestL1() float64 {
	if later := m.run.Later; m.quadratic() && len(later) > 0 {
		return later[len(later)-1]
	}
	return m.run.Problem.L1
}

// record certifies the point that has just been scanned and gathered. It reports whether
// that has ended the run, and the certificate's Error if the working set were the whole problem.
func (m *Master) record() (ended bool, ideal float64) {
	e := m.exchange
	c, ideal := e.Certify()
	return m.run.Record(sparse.Nonzeros(e.Index, e.Workers[0].At.X), c), ideal
}

// widen lets those coordinates enter the working set. It reports false, having handed
// the run over, if the Hessian would then cost more than it saves.
func (m *Master) widen(entering []space.Coordinate) bool {
	before := len(m.exchange.Index)
	index := m.exchange.Index
	if len(entering) > 0 {
		index = widened(m.run, index, entering)
	}
	m.budget.spend(float64(m.model.takeWork()) + costsFor(m.run, len(index)).Hessian(len(index)-before))
	if len(index) > scan.MaxNewtonColumns || m.budget.overdrawn() {
		m.handOver(false)
		return false
	}
	if len(index) > before {
		m.model.widen(index)
	}
	return true
}

func (m *Master) handOver(illConditioned bool) {
	x := m.Point()
	m.model = nil
	m.sharing.stop()
	m.run.ForgetProgress()
	m.successor = m.newSuccessor(m.exchange, x, illConditioned)
	if m.concluding {
		m.successor.Conclude()
	}
}

func (m *Master) abandoned() bool { return m.run.Abandoned != nil && m.run.Abandoned() }
