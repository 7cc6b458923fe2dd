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
	// auditMargin is the part of l1 that an audit's coarse grid leaves in doubt.
	auditMargin = 0.2
	// auditSlack is the part of the distance sought that may go to the gradient's rounding.
	auditSlack = 0.1
)

// inner is the problem of one outer iteration: the objective plus (ρ/2)·‖x − centre‖².
type inner struct {
	centre        space.Point
	step, mu, rho float64
}

// contraction is the factor by which a proximal gradient step nears its solution.
func (in inner) contraction() float64 { return 1 / (1 + in.step*(in.mu+in.rho)) }

// auditor bounds a point's distance from the solution of an inner problem. A
// proximal gradient step T contracts by q, so that distance is at most
// ‖x − Tx‖/(1 − q). A coarse scan gives T where it can be other than zero, so
// an audit costs about as much as one update from each worker.
type auditor struct {
	run *engine.Run
	// side takes the board's probes, which go out as Audits.
	side     engine.Run
	exchange *scan.Exchange

	problem inner
	x       space.Point
	sought  float64
	// watched holds the coordinates at zero that a coarse grid does not clear.
	watched []space.Coordinate
	// precision is the grid of the gradient, averaged over the reports so far.
	precision float64
}

func newAuditor(run *engine.Run) *auditor {
	a := &auditor{run: run, side: engine.Run{Problem: run.Problem, Shares: run.Shares}}
	a.exchange = scan.NewExchange(&a.side)
	return a
}

func (a *auditor) busy() bool { return a.exchange.Waiting() > 0 }

// start begins an audit of x, fine enough to show a distance of sought.
func (a *auditor) start(in inner, x space.Point, sought float64) {
	a.problem, a.x, a.sought = in, x, sought
	a.ask()
}

func (a *auditor) ask() {
	b, p, in := a.exchange, a.run.Problem, a.problem
	index := p.WorkingSet(space.Union(a.x.Index, in.centre.Index, a.watched))
	if p.L1 == 0 {
		index = p.All() // nothing holds a coordinate at zero
	}
	b.Edit(index, 0)
	errorBound := auditSlack * a.sought * (1 - in.contraction()) / (in.step * math.Sqrt(float64(len(index)+1)))
	b.Broadcast(&scan.Point{X: a.x.On(index)}, wire.Evaluate{
		Precision: wire.SpacingBelow(2 * errorBound),
		Scan:      &wire.Scan{Grid: wire.SpacingBelow(b.GridFor(auditMargin * p.L1))},
	})
	for _, out := range a.side.Outbox {
		a.run.Send(out.Worker, &wire.EvaluateInner{Evaluate: *out.Body.(*wire.Evaluate)})
	}
	a.side.Outbox, a.precision = nil, 0
}

// receive takes a worker's answer. With the last one it returns the bound, and true.
func (a *auditor) receive(worker int, m *wire.EvaluatedInner) (distance float64, done bool, err error) {
	b, l1 := a.exchange, a.run.Problem.L1
	if !m.Precision.Valid() {
		return 0, false, errors.New("an audit's precision is out of range")
	}
	if err := b.Receive(worker, &m.Evaluated); err != nil {
		return 0, false, err
	}
	a.precision += a.run.Shares[worker] * m.Precision.Value()
	if a.busy() {
		return 0, false, nil
	}
	b.Gather()
	a.run.Work, a.side.Work = a.run.Work+a.side.Work+int64(8*len(b.Index)), 0
	violators, unreported := b.Violators(l1)
	if len(violators) > 0 {
		for _, s := range violators {
			a.watched = append(a.watched, s.First)
		}
		a.ask()
		return 0, false, nil
	}
	a.watched = b.Near((1 - 2*auditMargin) * l1)
	if unreported > l1 {
		return math.Inf(1), true, nil
	}
	return a.bound(b.Gradient()), true, nil
}

// bound returns the bound, given the gradient on the list; T leaves the rest at zero.
func (a *auditor) bound(g []float64) float64 {
	in, index := a.problem, a.exchange.Index
	x, next, pull := a.x.On(index), in.centre.On(index), in.step*in.rho
	for k := range next {
		next[k] = (x[k] - in.step*g[k] + pull*next[k]) / (1 + pull)
	}
	a.exchange.Regulariser.Prox(next, in.step/(1+pull))
	sparse.Axpy(next, -1, x)
	rounding := in.step * a.precision / 2 * math.Sqrt(float64(len(index)))
	return (math.Sqrt(sparse.Dot(next, next)) + rounding) / (1 - in.contraction())
}
