package scan

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

const (
	// certifierMargin is the part of l1 to within which a scan knows each gradient.
	certifierMargin = 0.25
	// Certificates are at least minInterval epochs apart, and at least the epochs
	// so far over intervalDivisor. So they cost, and overshoot by, about a tenth of a run.
	minInterval, intervalDivisor = 5, 10
	// Each scan is fine enough to show the last one's error fall by this factor.
	expectedFall = 100
	// A first scan takes this many violators into the working set, or as many as the support has.
	minViolators = 200
)

// Certifier certifies the points of a method that has messages of its own. Its
// requests queue among those messages, so the method need not pause. The method's
// worker passes each wire.Evaluate to a Worker, calling Invalidate first.
type Certifier struct {
	run      *engine.Run
	exchange *Exchange
	refiner  Refiner

	x    space.Point
	last problem.Certificate
	// firstEpoch is when the first certificate was due, and nextEpoch when the next is.
	firstEpoch, nextEpoch int
}

// NewCertifier returns a certifier for which a certificate is due.
func NewCertifier(run *engine.Run) *Certifier {
	refiner := Refiner{Targets: []float64{1.0 / 8, 1.0 / 64, 1.0 / 512}}
	return &Certifier{run: run, exchange: NewExchange(run), refiner: refiner, firstEpoch: run.Epochs}
}

// Busy reports whether a certificate is under way.
func (c *Certifier) Busy() bool { return c.exchange.Waiting() > 0 }

// Due reports whether it is time for a certificate.
func (c *Certifier) Due() bool { return !c.Busy() && c.run.Epochs >= c.nextEpoch }

// Start begins the certificate of x, which must not change afterwards. It does
// nothing while one is under way.
func (c *Certifier) Start(x space.Point) {
	if c.Busy() {
		return
	}
	c.x = x
	c.nextEpoch = c.run.Epochs + max(minInterval, (c.run.Epochs-c.firstEpoch)/intervalDivisor)
	c.scan(max(c.run.Tol, c.last.Error/expectedFall), max(minViolators, len(x.Index)))
}

// scan asks for a scan that can show a relative error of target. Up to
// maxViolators of the last scan's violators are reported finely.
func (c *Certifier) scan(target float64, maxViolators int) {
	e, p := c.exchange, c.run.Problem
	if !(c.last.Objective > 0) {
		e.Edit(p.WorkingSet(c.x.Index), 0)
		e.Broadcast(&Point{X: c.x.On(e.Index)}, FirstRequest())
		return
	}
	// The blocks already in the working set stay while a scan's grid could not
	// prove them inactive. If they left, they would spoil the next certificate.
	index := append(e.Near((1-2*certifierMargin)*p.L1), c.x.Index...)
	violators, _ := e.Violators(p.L1)
	for _, v := range violators[:min(len(violators), maxViolators)] {
		index = append(index, v.First)
	}
	grid := wire.SpacingBelow(e.FinalGrid(certifierMargin, c.last.Objective))
	e.Edit(p.WorkingSet(index), 0)
	e.Broadcast(&Point{X: c.x.On(e.Index)}, wire.Evaluate{Precision: e.PrecisionFor(target, c.last.Objective), Scan: &wire.Scan{Grid: grid}})
}

// Receive takes a worker's report. With the last one it records the certificate
// in the run, and returns it; otherwise it returns nil.
func (c *Certifier) Receive(worker int, m wire.Message) (*problem.Certificate, error) {
	if err := c.exchange.Receive(worker, m); err != nil || c.Busy() {
		return nil, err
	}
	certificate, _, final := c.refiner.Certify(c.exchange, c.rescan)
	if !final {
		return nil, nil
	}
	c.last = certificate
	c.run.Record(c.x, certificate)
	return &certificate, nil
}

// rescan is for Refiner.Certify. A finer scan cannot help if, without l2, some
// block outside the working set surely has a gradient above l1.
func (c *Certifier) rescan(certificate problem.Certificate, target float64) bool {
	p := c.run.Problem
	violators, errorBound := c.exchange.Violators(p.L1)
	if p.Spec.L2 == 0 && len(violators) > 0 && violators[0].Norm-errorBound > p.L1 {
		return false
	}
	c.last = certificate
	c.scan(target, len(violators))
	return true
}
