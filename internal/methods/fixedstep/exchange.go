package fixedstep

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// maxLossGrowth, times the first objective, is a loss that only a diverging run reaches.
const maxLossGrowth = 1e12

// DivergenceRemedy is what to tell the user when a method has nothing more specific.
const DivergenceRemedy = "try Options.Standardize, or another Options.Method"

// Scheme is what tells one fixed-step master from another: which points go
// out, and when.
type Scheme interface {
	// Lipschitz takes each worker's Lipschitz constant, after Exchange.AskLipschitz.
	Lipschitz(constants []float64)
	// Updated says that the worker is idle, and that its change on the mask is in the average.
	Updated(worker int, mask []space.Coordinate, change []float64)
	// Certified takes a certificate that did not end the run.
	Certified(problem.Certificate)
	// Overflowed says, in place of Updated or Certified, that the loss has grown without bound.
	Overflowed()
	// Point returns the current iterate, which must not change afterwards.
	Point() space.Point
}

// Exchange is the master's side of the exchange with Workers. It keeps the weighted
// average of their points, and sees to the certificates. A Scheme that embeds it
// needs only a Begin to be an engine.Master.
type Exchange struct {
	// Average is x̄ = Σ α_i x_i, α_i being worker i's share of the rows.
	Average []float64
	// Active lists the workers that have rows. The others take part only in certificates.
	Active []int

	run       *engine.Run
	scheme    Scheme
	certifier *scan.Certifier
	workers   []workerState
	all, mask []space.Coordinate

	// lipschitz holds the workers' constants, of which unanswered are still to come.
	lipschitz  []float64
	unanswered int
	maxLoss    float64
	concluding bool
}

// workerState is what the master holds of one worker.
type workerState struct {
	sharedState
	owesLipschitz, busy bool
	// restart, unless nil, waits to be sent, and leads to the state next. The update
	// under way is then dropped.
	restart *wire.Iterate
	next    sharedState
}

// NewExchange returns the exchange of a scheme.
func NewExchange(run *engine.Run, scheme Scheme) *Exchange {
	e := &Exchange{
		Average: make([]float64, run.Problem.Size()), run: run, scheme: scheme, certifier: scan.NewCertifier(run),
		workers: make([]workerState, len(run.Shares)), all: run.Problem.All(), maxLoss: math.Inf(1),
	}
	for worker, share := range run.Shares {
		if share > 0 {
			e.Active = append(e.Active, worker)
		}
	}
	return e
}

// AskLipschitz asks the workers for their Lipschitz constants.
func (e *Exchange) AskLipschitz() {
	e.lipschitz = make([]float64, len(e.workers))
	e.unanswered = len(e.Active)
	for _, worker := range e.Active {
		e.workers[worker].owesLipschitz = true
		e.run.Send(worker, &wire.Lipschitz{})
	}
}

// CertifyIfDue starts a certificate of the current point, if it is time for one.
func (e *Exchange) CertifyIfDue() {
	if e.certifier.Due() {
		e.certifier.Start(e.scheme.Point())
	}
}

// Conclude implements engine.Master. No more points go out. A certificate
// already under way serves as the last.
func (e *Exchange) Conclude() {
	e.concluding = true
	e.certifier.Start(e.scheme.Point())
}

// Send gives an idle worker the point x, and the coordinates that are in every
// mask. Neither may change afterwards.
func (e *Exchange) Send(worker int, x space.Point, params wire.StepParams, always []space.Coordinate) {
	m, next := e.message(e.workers[worker].sharedState, x, params, always)
	e.post(worker, m, next)
}

// Reset empties the average and has every worker fill it anew from the point
// x, on every coordinate. Updates under way are dropped when they arrive.
func (e *Exchange) Reset(x space.Point, params wire.StepParams) {
	clear(e.Average)
	params.Probability = 1
	for _, worker := range e.Active {
		w := &e.workers[worker]
		from := w.sharedState
		from.point = space.Point{}
		m, next := e.message(from, x, params, nil)
		m.Restart = true
		if w.busy {
			w.restart, w.next = m, next
		} else {
			e.post(worker, m, next)
		}
	}
}

// message returns the message that takes a worker from one state to the next, and that next.
func (e *Exchange) message(from sharedState, x space.Point, params wire.StepParams, always []space.Coordinate) (*wire.Iterate, sharedState) {
	params.Quantise = e.run.Network.Quantise
	held := from.point.On(x.Index)
	m := &wire.Iterate{Support: toggle(from.point.Index, x.Index), Change: make([]float64, len(held)), Always: toggle(from.always, always)}
	if params != from.params {
		m.Params = &params
	}
	for k, value := range x.Value {
		m.Change[k] = value - held[k]
		if params.Quantise {
			m.Change[k] = wire.RoundToFloat32(m.Change[k])
		}
		held[k] += m.Change[k]
	}
	e.run.Work += int64(4*len(held) + len(always))
	return m, sharedState{params, space.Point{Index: x.Index, Value: held}, always, from.iteration + 1}
}

func (e *Exchange) post(worker int, m *wire.Iterate, next sharedState) {
	if !e.concluding {
		e.workers[worker] = workerState{sharedState: next, busy: true}
		e.run.Send(worker, m)
	}
}

// Receive implements engine.Master.
func (e *Exchange) Receive(worker int, m wire.Message) error {
	w := &e.workers[worker]
	switch m := m.(type) {
	case *wire.Evaluated:
		return e.takeReport(worker, m)
	case *wire.Update:
		if w.busy {
			return e.takeUpdate(worker, m)
		}
	case *wire.LipschitzReply:
		if w.owesLipschitz && m.Constant >= 0 && m.Constant < maxMagnitude {
			w.owesLipschitz = false
			e.lipschitz[worker] = m.Constant
			e.unanswered--
			if e.unanswered == 0 {
				e.scheme.Lipschitz(e.lipschitz)
			}
			return nil
		}
	}
	return engine.Unexpected(m)
}

func (e *Exchange) takeReport(worker int, m *wire.Evaluated) error {
	c, err := e.certifier.Receive(worker, m)
	switch {
	case c == nil || e.run.Status != "":
	case !(c.Objective+c.Error < math.Inf(1)):
		// The run does not record such a certificate, so it cannot be the last.
		if e.concluding {
			e.run.Status = engine.Diverged
		} else {
			e.scheme.Overflowed()
		}
	case !e.concluding:
		if math.IsInf(e.maxLoss, 1) {
			e.maxLoss = maxLossGrowth * c.Objective
		}
		e.scheme.Certified(*c)
	}
	return err
}

func (e *Exchange) takeUpdate(worker int, m *wire.Update) error {
	w, mask, share := &e.workers[worker], e.all, e.run.Shares[worker]
	if w.partial() {
		e.mask = w.draw(e.mask[:0], len(e.all), e.run.Seed, worker)
		mask = e.mask
	}
	outOfRange := func(v float64) bool { return !(math.Abs(v) < maxMagnitude) }
	if len(m.Change) != len(mask) || m.Loss < 0 || outOfRange(m.Loss) || slices.ContainsFunc(m.Change, outOfRange) {
		return errMismatch
	}
	e.run.Work += int64(2 * len(mask))
	w.busy = false
	switch {
	case e.concluding:
	case w.restart != nil:
		e.post(worker, w.restart, w.next)
	case share*m.Loss > e.maxLoss:
		e.scheme.Overflowed()
	default:
		for k, j := range mask {
			e.Average[j] += share * m.Change[k]
		}
		e.scheme.Updated(worker, mask, m.Change)
	}
	return nil
}

// Diverge ends the run as diverged, and tells the user what to do.
func (e *Exchange) Diverge(remedy string) {
	e.run.Warnf("the run diverged; %s", remedy)
	e.run.Status = engine.Diverged
}
