// Package newton is qn-spy's phase with exact curvature: a proximal Newton method
// on a working set whose Hessian the workers can afford to send. Correlated columns
// and uneven scales do not slow it. docs/qn-spy.md describes it from the outside.
//
// Every round waits for all the workers. An iteration has these phases:
//
//	linearising ──▶ scanning ──▶ searching ──▶ linearising at the next point
//	     ▲              │          ▲    │
//	     └──────────────┘          └────┘
//	  dual variables were fixed    the step's length is not yet known
//
// The scan is of the dual point that Newton's step gives. It certifies the iterate,
// finds the features that should enter, and begins the line search.
package newton

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/dense"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// maxFixings bounds the times that one iterate's dual point is made again with more variables fixed.
	maxFixings = 8
	// maxUnimproved certificates in a row end the run. The step is exact, so only rounding can hold it back.
	maxUnimproved = 12
	// Nor does a solve take more than this many iterations, and one for each column.
	maxIterations = 200
	// scanMargin is the part of l1 to within which a scan knows each gradient.
	scanMargin = 0.25
)

// phase is what the master is waiting for.
type phase int

const (
	linearising phase = iota // the quadratic model at the iterate
	scanning                 // the scan of the dual point, and the first slopes along the step
	searching                // more slopes along the step
)

// Master is the master of the phase. It uses the exchange of the quasi-Newton phase.
type Master struct {
	run      *engine.Run
	exchange *scan.Exchange
	phase    phase

	// point is the iterate, and iterate the same on the working set.
	point   space.Point
	iterate *scan.Point
	// complete says that the working set holds every feature that the data has.
	complete bool
	model    model
	// step minimises the model. dual is the same, unless dual variables have been
	// fixed, which has been done fixings times.
	step, dual dense.Solution
	fixings    int
	line       lineSearch
	// passed is an earlier point that met the tolerance, while one more step is taken.
	passed *engine.Solution
	// separated says that its certificate suggested classes that can be separated.
	separated bool

	iterations int
	tooWide    bool
}

// NewMaster returns the master. entries is the most that a shard holds of a typical column.
func NewMaster(run *engine.Run, exchange *scan.Exchange, entries float64) *Master {
	return &Master{run: run, exchange: exchange, model: newModel(run, exchange, entries)}
}

// Suits reports whether the problem is of a kind that the master takes.
func Suits(p *problem.Problem) bool { return p.Penalty.Traits().Elementwise || p.L1 == 0 }

// Start begins from x, with the coordinates given in the working set too. Every
// worker must be idle. It may be called again once the run has been continued.
func (m *Master) Start(x space.Point, coordinates []space.Coordinate) {
	m.exchange.ChangeL1()
	m.passed, m.iterations = nil, 0
	m.model.restart()
	m.beginIteration(x, slices.Concat(coordinates, x.Index))
}

// TooWide reports whether the master has stopped, with every worker idle,
// because its working set would be over scan.MaxNewtonColumns.
func (m *Master) TooWide() bool { return m.tooWide }

// Point implements engine.Master.
func (m *Master) Point() space.Point { return m.point }

// Receive implements engine.Master.
func (m *Master) Receive(worker int, reply wire.Message) error {
	if err := m.exchange.Receive(worker, reply); err != nil || m.exchange.Waiting() > 0 {
		return err
	}
	m.run.Epochs++
	switch m.phase {
	case linearising:
		m.endLinearising()
	case scanning:
		m.endScan()
	case searching:
		m.line.take(m.exchange.Slopes())
		m.search()
	}
	return nil
}

// beginIteration asks for the model at x, on a working set that holds those coordinates.
func (m *Master) beginIteration(x space.Point, coordinates []space.Coordinate) {
	index, complete := workingSet(m.run, coordinates)
	m.point = x
	m.tooWide = len(index) > scan.MaxNewtonColumns
	if m.tooWide {
		return
	}
	if !slices.Equal(index, m.exchange.Index) {
		m.exchange.Edit(index, 0)
		m.model.forgetHessian()
	}
	m.iterate, m.complete = &scan.Point{X: x.On(index)}, complete
	m.fixings = 0
	m.linearise()
}

func (m *Master) linearise() {
	m.phase = linearising
	m.exchange.Broadcast(m.iterate, wire.Evaluate{Newton: m.model.request(m.fixings > 0)})
}

// endLinearising minimises the model, and asks for the scan of its dual point.
func (m *Master) endLinearising() {
	solution, resolved := m.model.minimise(m.iterate.X)
	if m.run.Abandoned != nil && m.run.Abandoned() {
		return
	}
	if !resolved {
		m.linearise()
		return
	}
	m.dual = solution
	request := &wire.Newton{Direction: solution.Step}
	if m.fixings == 0 {
		m.step = solution
		m.line = newLineSearch(m.run.Problem, m.exchange.Regulariser, m.iterate.X, solution, m.model.gradient, m.model.noise)
		request.Lengths = m.line.lengths
	}
	m.phase = scanning
	m.exchange.Broadcast(m.iterate, wire.Evaluate{Newton: request, Scan: &wire.Scan{Grid: m.grid()}})
}

// grid returns the spacing for the gradient outside the working set.
func (m *Master) grid() wire.Spacing {
	e, p := m.exchange, m.run.Problem
	if p.Spec.L2 == 0 {
		return wire.SpacingBelow(e.GridFor(scanMargin * p.L1))
	}
	return wire.SpacingBelow(e.FinalGrid(scanMargin, e.Loss()+e.Regulariser.Value(m.iterate.X)))
}

// endScan certifies the iterate and, unless that ends the run, goes on with the line search.
func (m *Master) endScan() {
	e := m.exchange
	e.Gather()
	if m.fixings == 0 {
		m.line.take(e.Slopes())
	}
	g := problem.Gradient{Value: m.dual.Gradient}
	if !m.complete {
		g = e.WithOutside(m.dual.Gradient)
	}
	c := m.run.Problem.CertifyNewton(e.Regulariser, m.iterate.X, g, e.GapStats, m.dual.Exact)
	// Fixing costs a Hessian, which is wasted unless the step promises so little that the run may end.
	mayEnd := m.run.Problem.RelativeGap(m.dual.Curvature, c.Objective) <= m.run.Tol && c.Error > m.run.Tol
	if e.GapStats.NewlyFixed > 0 && mayEnd && m.fixings < maxFixings {
		m.fixings++
		m.linearise()
		return
	}
	if !m.record(engine.Solution{Point: m.Point(), Certificate: c}) {
		m.search()
	} else if m.line.done() {
		m.point = sparse.Nonzeros(e.Index, m.line.point()) // for a run that is continued
	}
}

// record gives the run a solution, and reports whether that has ended it.
func (m *Master) record(s engine.Solution) bool {
	run := m.run
	met := s.Error <= run.Tol
	switch {
	case m.passed != nil:
		// Where the optimum is finite, the step has come near it, and no variable is fixed any more.
		run.Separated = m.separated && (m.fixings > 0 || !met)
		if run.Separated || !met {
			s = *m.passed
		}
	case met && (m.maySeparate() || m.isWorthAnotherStep(s.Certificate)):
		m.passed, m.separated = &s, m.maySeparate()
		return false
	}
	m.iterations++
	if !run.Record(s.Point, s.Certificate) && (run.Unimproved() >= maxUnimproved || m.iterations > maxIterations+len(m.exchange.Index)) {
		run.GiveUp(engine.Unresolved)
	}
	return run.Status != ""
}

// isWorthAnotherStep reports whether to go on from a point that meets the tolerance.
// Without a penalty users want the coefficients, whose error is the root of the
// objective's, and one more step about squares that. So does the search for λ_max.
func (m *Master) isWorthAnotherStep(c problem.Certificate) bool {
	p, tol := m.run.Problem, m.run.Tol
	return (!p.HasGap() || m.run.Exact) && loss.Unsmoothed(p.Loss) == nil && c.Error > tol*tol && c.Gap < c.Objective
}

// maySeparate reports whether dual variables may have been fixed because the
// objective falls without end along the step.
func (m *Master) maySeparate() bool {
	p := m.run.Problem
	return m.fixings > 0 && p.Loss.Traits().Link == loss.Logit && p.MaySeparate()
}

// search asks for more slopes or, once the step's length is known, begins the next iteration.
func (m *Master) search() {
	e := m.exchange
	if !m.line.done() {
		m.phase = searching
		e.Broadcast(m.iterate, wire.Evaluate{Newton: &wire.Newton{Direction: m.step.Step, Lengths: m.line.lengths}})
		return
	}
	m.model.adaptFloor(m.line.length())
	coordinates := e.Index
	if !m.complete {
		coordinates = slices.Concat(coordinates, entering(m.run, e))
	}
	m.beginIteration(sparse.Nonzeros(e.Index, m.line.point()), coordinates)
}
