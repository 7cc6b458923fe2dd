package scan

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// certifierMargin is the part of l1 that the coarse grid leaves in doubt.
	certifierMargin = 0.25
	// maxRescans bounds the scans that refine one certificate.
	maxRescans = 3
)

// Certifier certifies the points of a method that has messages of its own. Its
// probes queue among those messages, so the method need not pause. The method's
// worker passes each Probe to a Worker, calling Displaced first.
type Certifier struct {
	run      *engine.Run
	exchange *Exchange

	x       sparse.Vector
	last    problem.Certificate
	retries int
	next    int // the epoch of the next certificate
	first   int // the epoch of the first
}

// NewCertifier returns a certifier for which a certificate is due.
func NewCertifier(run *engine.Run) *Certifier {
	return &Certifier{run: run, exchange: NewExchange(run), first: run.Epochs}
}

// Busy reports whether a certificate is under way.
func (c *Certifier) Busy() bool { return c.exchange.Waiting() > 0 }

// Due reports whether it is time for a certificate. They come a tenth further
// apart each time, so they cost, and overshoot by, about a tenth of the run.
func (c *Certifier) Due() bool { return !c.Busy() && c.run.Epochs >= c.next }

// Start begins the certificate of x, which must not change afterwards. It does
// nothing while one is under way.
func (c *Certifier) Start(x sparse.Vector) {
	if c.Busy() {
		return
	}
	c.x, c.retries = x, 0
	c.next = c.run.Epochs + max(5, (c.run.Epochs-c.first)/10)
	c.ask(max(c.run.Tol, c.last.Error/100))
}

// ask scans, finely enough to show a relative error of that size.
func (c *Certifier) ask(relative float64) {
	b, p := c.exchange, c.run.Problem
	request := wire.Evaluate{Precision: wire.SpacingBelow(0), Scan: &wire.Scan{Grid: wire.SpacingBelow(0), AutoGrid: true}}
	var suspected []int
	if c.last.Objective > 0 {
		// Suspects are worth a finer look only when they are few, or all that is left.
		violators, _ := b.Violators(p.L1)
		for _, s := range violators {
			if c.retries > 0 || len(suspected) < max(200, len(c.x.Index)) {
				suspected = append(suspected, s.First)
			}
		}
		// Those already in play stay while a coarse grid could not clear them;
		// dropped, they would spoil the next certificate.
		suspected = append(suspected, b.Near((1-2*certifierMargin)*p.L1)...)
		request.Scan = &wire.Scan{Grid: wire.SpacingBelow(b.FinalGrid(certifierMargin, c.last.Objective))}
	}
	b.Edit(p.WorkingSet(append(suspected, c.x.Index...)), 0)
	if !request.Scan.AutoGrid {
		request.Precision = b.PrecisionFor(relative, c.last.Objective)
	}
	b.Broadcast(&Point{X: c.x.On(b.Index)}, request)
}

// Receive takes a worker's Report. With the last one it gives the run the
// certificate, and returns it; otherwise it returns nil.
func (c *Certifier) Receive(worker int, m wire.Message) (*problem.Certificate, error) {
	if err := c.exchange.Receive(worker, m); err != nil {
		return nil, err
	}
	if c.Busy() {
		return nil, nil
	}
	c.exchange.Gather()
	certificate, ideal := c.exchange.Certify()
	c.last = certificate
	if tol := c.run.Tol; certificate.Error > tol && ideal <= tol && c.retries < maxRescans && !c.violated() {
		c.retries++
		c.ask(tol / float64(int(1)<<(3*c.retries)))
		return nil, nil
	}
	c.run.Record(c.x, certificate)
	return &certificate, nil
}

// violated reports whether some block outside the list surely pulls harder than l1.
func (c *Certifier) violated() bool {
	violators, unreported := c.exchange.Violators(c.run.Problem.L1)
	return c.run.Problem.Spec.L2 == 0 && len(violators) > 0 && violators[0].Norm-unreported > c.run.Problem.L1
}
