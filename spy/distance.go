package spy

import (
	"errors"
	"math"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// scanMargin is the part of l1 to within which a measurement knows each gradient.
	scanMargin = 0.2
	// roundingShare is the part of the distance sought that may go to the gradient's rounding.
	roundingShare = 0.1
)

// innerProblem is that of one outer iteration: the objective plus (ρ/2)·‖x − centre‖².
type innerProblem struct {
	centre        space.Point
	step, mu, rho float64
}

// contraction is the factor by which a proximal gradient step nears its solution.
func (in innerProblem) contraction() float64 { return 1 / (1 + in.step*(in.mu+in.rho)) }

// distanceMeter bounds a point's distance from the solution of an inner problem. A
// proximal gradient step T contracts by q, so that distance is at most
// ‖x − Tx‖/(1 − q). A coarse scan gives T wherever it can be other than zero, so
// a measurement costs about as much as one update from each worker.
type distanceMeter struct {
	run *engine.Run
	// side is the exchange's own run. What is sent there goes out as wire.EvaluateInner.
	side     engine.Run
	exchange *scan.Exchange

	problem innerProblem
	x       space.Point
	sought  float64
	// watched holds the coordinates at zero that a coarse grid cannot prove inactive.
	watched []space.Coordinate
	// precision is the grid of the gradient, averaged over the reports so far.
	precision float64
}

func newDistanceMeter(run *engine.Run) *distanceMeter {
	d := &distanceMeter{run: run, side: engine.Run{Problem: run.Problem, Shares: run.Shares}}
	d.exchange = scan.NewExchange(&d.side)
	return d
}

func (d *distanceMeter) busy() bool { return d.exchange.Waiting() > 0 }

// start begins a measurement at x, fine enough to show a distance of sought.
func (d *distanceMeter) start(in innerProblem, x space.Point, sought float64) {
	d.problem, d.x, d.sought = in, x, sought
	d.ask()
}

func (d *distanceMeter) ask() {
	e, p, in := d.exchange, d.run.Problem, d.problem
	index := p.WorkingSet(space.Union(d.x.Index, in.centre.Index, d.watched))
	if p.L1 == 0 {
		index = p.All() // nothing holds a coordinate at zero
	}
	e.Edit(index, 0)
	errorBound := roundingShare * d.sought * (1 - in.contraction()) / (in.step * math.Sqrt(float64(len(index)+1)))
	e.Broadcast(&scan.Point{X: d.x.On(index)}, wire.Evaluate{
		Precision: wire.SpacingBelow(2 * errorBound),
		Scan:      &wire.Scan{Grid: wire.SpacingBelow(e.GridFor(scanMargin * p.L1))},
	})
	for _, out := range d.side.Outbox {
		d.run.Send(out.Worker, &wire.EvaluateInner{Evaluate: *out.Body.(*wire.Evaluate)})
	}
	d.side.Outbox = nil
	d.precision = 0
}

// receive takes a worker's answer. With the last one it returns the bound, and true.
func (d *distanceMeter) receive(worker int, m *wire.EvaluatedInner) (distance float64, done bool, err error) {
	e, l1 := d.exchange, d.run.Problem.L1
	if !m.Precision.Valid() {
		return 0, false, errors.New("a report's precision is out of range")
	}
	if err := e.Receive(worker, &m.Evaluated); err != nil {
		return 0, false, err
	}
	d.precision += d.run.Shares[worker] * m.Precision.Value()
	if d.busy() {
		return 0, false, nil
	}
	e.Gather()
	d.run.Work += d.side.Work + int64(8*len(e.Index))
	d.side.Work = 0
	violators, unreported := e.Violators(l1)
	if len(violators) > 0 {
		for _, v := range violators {
			d.watched = append(d.watched, v.First)
		}
		d.ask()
		return 0, false, nil
	}
	d.watched = e.Near((1 - 2*scanMargin) * l1)
	if unreported > l1 {
		return math.Inf(1), true, nil
	}
	return d.bound(e.Gradient()), true, nil
}

// bound returns the bound, given the gradient on the working set; T leaves the rest at zero.
func (d *distanceMeter) bound(g []float64) float64 {
	in, index := d.problem, d.exchange.Index
	x, next, weight := d.x.On(index), in.centre.On(index), in.step*in.rho
	for k := range next {
		next[k] = (x[k] - in.step*g[k] + weight*next[k]) / (1 + weight)
	}
	d.exchange.Regulariser.Prox(next, in.step/(1+weight))
	sparse.Axpy(next, -1, x)
	rounding := in.step * d.precision / 2 * math.Sqrt(float64(len(index)))
	return (math.Sqrt(sparse.Dot(next, next)) + rounding) / (1 - in.contraction())
}
