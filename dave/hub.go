package dave

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// blowUp, times the starting objective, is a loss that only a diverging run reaches.
const blowUp = 1e12

// Scheme is what tells one fixed-step master from another: which points go
// out, and when.
type Scheme interface {
	// Lipschitz takes each worker's Lipschitz constant, after Hub.Gauge.
	Lipschitz(lipschitz []float64)
	// Updated says that the worker is idle, and that its change on the mask is in the average.
	Updated(worker int, mask []space.Coordinate, change []float64)
	// Certified takes a certificate that did not end the run.
	Certified(problem.Certificate)
	// Exploded says, in place of Updated, that a loss has grown out of all proportion.
	Exploded()
	// Point returns the current iterate, which must not change afterwards.
	Point() space.Point
}

// Hub is the master's side of the exchange with Workers. It keeps the weighted
// average of their points, and sees to the certificates. With a Begin, a
// Scheme that embeds it is an engine.Master.
type Hub struct {
	// Average is x̄ = Σ α_i x_i.
	Average []float64
	// Active lists the workers that have rows. The others get only probes.
	Active []int

	run       *engine.Run
	scheme    Scheme
	certifier *scan.Certifier
	peers     []peer
	all, mask []space.Coordinate

	lipschitz  []float64
	unanswered int
	maxLoss    float64
	concluding bool
}

type peer struct {
	sharedState
	askedLipschitz, busy bool
	// fresh, unless nil, waits to be sent; the update in flight is void.
	fresh *wire.Iterate
	next  sharedState
}

// NewHub returns the hub of a scheme.
func NewHub(run *engine.Run, scheme Scheme) *Hub {
	n := run.Problem.Size()
	h := &Hub{
		Average: make([]float64, n), run: run, scheme: scheme, certifier: scan.NewCertifier(run),
		peers: make([]peer, len(run.Shares)), all: run.Problem.All(), maxLoss: math.Inf(1),
	}
	for worker, share := range run.Shares {
		if share > 0 {
			h.Active = append(h.Active, worker)
		}
	}
	return h
}

// AskLipschitz asks the workers for their Lipschitz constants.
func (h *Hub) AskLipschitz() {
	h.lipschitz, h.unanswered = make([]float64, len(h.peers)), len(h.Active)
	for _, worker := range h.Active {
		h.peers[worker].askedLipschitz = true
		h.run.Send(worker, &wire.Lipschitz{})
	}
}

// CertifyIfDue starts a certificate of the current point if one is due, and reports whether it did.
func (h *Hub) CertifyIfDue() bool {
	due := h.certifier.Due()
	if due {
		h.certifier.Start(h.scheme.Point())
	}
	return due
}

// Conclude implements engine.Master. No more points go out. A certificate
// already under way serves as the last.
func (h *Hub) Conclude() {
	h.concluding = true
	h.certifier.Start(h.scheme.Point())
}

// Send gives an idle worker the point x. Neither x nor anchor may change afterwards.
func (h *Hub) Send(worker int, x space.Point, params wire.StepParams, always []space.Coordinate) {
	p := &h.peers[worker]
	m, next := h.route(p.sharedState, x, params, always)
	h.post(worker, m, next)
}

// Reset empties the average and has every worker fill it anew from the point
// x, on every coordinate. Updates in flight are dropped when they arrive.
func (h *Hub) Reset(x space.Point, params wire.StepParams) {
	clear(h.Average)
	params.Probability = 1
	for _, worker := range h.Active {
		p := &h.peers[worker]
		from := p.sharedState
		from.point = space.Point{}
		m, next := h.route(from, x, params, nil)
		m.Restart = true
		if p.busy {
			p.fresh, p.next = m, next
		} else {
			h.post(worker, m, next)
		}
	}
}

// route returns the message that takes a worker from one ledger to the next, and that next.
func (h *Hub) route(from sharedState, x space.Point, params wire.StepParams, always []space.Coordinate) (*wire.Iterate, sharedState) {
	params.Quantise = h.run.Network.Quantise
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
	h.run.Work += int64(4*len(held) + len(always))
	return m, sharedState{params, space.Point{Index: x.Index, Value: held}, always, from.iteration + 1}
}

func (h *Hub) post(worker int, m *wire.Iterate, next sharedState) {
	if !h.concluding {
		h.peers[worker] = peer{sharedState: next, busy: true}
		h.run.Send(worker, m)
	}
}

// Receive implements engine.Master.
func (h *Hub) Receive(worker int, m wire.Message) error {
	p := &h.peers[worker]
	switch m := m.(type) {
	case *wire.Evaluated:
		return h.report(worker, m)
	case *wire.Update:
		if p.busy {
			return h.update(worker, m)
		}
	case *wire.LipschitzReply:
		if p.askedLipschitz && m.Constant >= 0 && m.Constant < maxMagnitude {
			p.askedLipschitz, h.lipschitz[worker] = false, m.Constant
			h.unanswered--
			if h.unanswered == 0 {
				h.scheme.Lipschitz(h.lipschitz)
			}
			return nil
		}
	}
	return engine.Unexpected(m)
}

func (h *Hub) report(worker int, m *wire.Evaluated) error {
	c, err := h.certifier.Receive(worker, m)
	switch {
	case c == nil || h.run.Status != "":
	case !(c.Objective+c.Error < math.Inf(1)):
		// The run does not record such a certificate, so it cannot be the last.
		if h.concluding {
			h.run.Status = engine.Diverged
		} else {
			h.scheme.Exploded()
		}
	case !h.concluding:
		if math.IsInf(h.maxLoss, 1) {
			h.maxLoss = blowUp * c.Objective
		}
		h.scheme.Certified(*c)
	}
	return err
}

func (h *Hub) update(worker int, m *wire.Update) error {
	p, mask, share := &h.peers[worker], h.all, h.run.Shares[worker]
	if p.partial() {
		h.mask = p.draw(h.mask[:0], len(h.all), h.run.Seed, worker)
		mask = h.mask
	}
	wild := func(v float64) bool { return !(math.Abs(v) < maxMagnitude) }
	if len(m.Change) != len(mask) || m.Loss < 0 || wild(m.Loss) || slices.ContainsFunc(m.Change, wild) {
		return errMismatch
	}
	h.run.Work += int64(2 * len(mask))
	p.busy = false
	switch {
	case h.concluding:
	case p.fresh != nil:
		h.post(worker, p.fresh, p.next)
	case share*m.Loss > h.maxLoss:
		h.scheme.Exploded()
	default:
		for k, j := range mask {
			h.Average[j] += share * m.Change[k]
		}
		h.scheme.Updated(worker, mask, m.Change)
	}
	return nil
}

// Diverge ends the run as diverged, and tells the user what to do.
func (h *Hub) Diverge(remedy string) {
	h.run.Notef("the run diverged; %s", remedy)
	h.run.Status = engine.Diverged
}
