package pathwise

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/dense"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// An error of e·l1 in the gradient adds about e to the relative gap. This part of the
	// tolerance goes to each of the gradient's rounding, the point's, and the subproblem's slack.
	roundingShare = 0.05
	// A scan knows each gradient outside the working set to within this part of l1. A
	// feature that close to l1 must enter.
	scanMargin = 1.0 / 64
)

// state is a point by the Hessian's columns, with the gradient of the loss and the l2 term there.
type state struct {
	x, gradient []float64
	loss        float64
}

func (s *state) clone() *state { return &state{slices.Clone(s.x), slices.Clone(s.gradient), s.loss} }

// model is the quadratic model of the loss and the l2 term. Its columns are the
// coordinates of the working set, in the order in which they entered.
type model struct {
	run      *engine.Run
	exchange *scan.Exchange

	// columns may end with some whose rows of the Hessian have yet to come.
	columns []space.Coordinate
	place   []int // of each column in the working set
	factor  []float64
	bound   []dense.Bound

	hessian dense.Hessian
	// measured says that the workers have been asked for a Hessian, which they can then extend.
	measured bool
	// iterate is nil until the first reports have come.
	iterate *state
}

func newModel(run *engine.Run, e *scan.Exchange) *model { return &model{run: run, exchange: e} }

// widen makes index, which holds the working set, the new one.
func (m *model) widen(index []space.Coordinate) {
	p := m.run.Problem
	for k, at := range space.Places(index, m.exchange.Index) {
		if at < 0 {
			m.columns = append(m.columns, index[k])
			m.factor = append(m.factor, p.Factor(index[k]))
			m.bound = append(m.bound, m.boundOf(index[k]))
		}
	}
	m.exchange.Edit(index, 0)
	m.place = m.place[:0]
	for _, c := range m.columns {
		at, _ := slices.BinarySearch(index, c)
		m.place = append(m.place, at)
	}
}

// boundOf returns a coordinate's bound. Adding one number to a feature's coefficients for
// all the classes changes no probability, so the last is held where no penalty settles them.
func (m *model) boundOf(c space.Coordinate) dense.Bound {
	p := m.run.Problem
	_, output := p.Split(c)
	switch unpenalised := p.IsIntercept(c) || p.Factor(c) == 0 && p.Spec.L2 == 0; {
	case p.Spec.NonNegative && !p.IsIntercept(c):
		return dense.NonNegative
	case unpenalised && output > 0 && output == p.Outputs-1:
		return dense.Held
	}
	return dense.Unbounded
}

// byPlace returns a vector by columns, which may lack the last ones, packed as the working set is.
func (m *model) byPlace(v []float64) []float64 {
	packed := make([]float64, len(m.place))
	for j, value := range v {
		packed[m.place[j]] = value
	}
	return packed
}

// reported returns the state of which every worker has just reported.
func (m *model) reported() *state {
	e, p := m.exchange, m.run.Problem
	x, g := e.Workers[0].At.X, e.Gradient()
	penalised := p.CountPenalised(e.Index)
	sparse.Axpy(g[:penalised], p.Spec.L2, x[:penalised])
	s := &state{make([]float64, len(x)), make([]float64, len(x)), e.Loss()}
	for j, k := range m.place {
		s.x[j], s.gradient[j] = x[k], g[k]
	}
	return s
}

// objective returns that of a state.
func (m *model) objective(s *state) float64 {
	return s.loss + m.exchange.Regulariser.Value(m.byPlace(s.x))
}

// missingRows returns the request for the rows that the Hessian lacks, or with refresh for all. It is nil for none.
func (m *model) missingRows(refresh bool) *wire.HessianRows {
	switch {
	case refresh:
		m.measured = true
		return &wire.HessianRows{}
	case m.hessian.Len() < len(m.columns) && m.measured:
		return &wire.HessianRows{First: m.hessian.Len()}
	}
	return nil
}

// takeRows takes the answers to such a request, and returns them with the l2 term.
func (m *model) takeRows(request *wire.HessianRows) [][]float64 {
	rows := m.exchange.HessianRows(request.First)
	for _, row := range rows {
		if j := len(row) - 1; !m.run.Problem.IsIntercept(m.columns[j]) {
			row[j] += m.run.Problem.Spec.L2
		}
	}
	if request.First == 0 {
		m.hessian.Reset()
	}
	m.hessian.Grow(rows)
	return rows
}

// minimise moves s to the minimiser of the model plus the l1 term, and reports whether that is finite.
func (m *model) minimise(s *state, l1 float64) bool {
	threshold := make([]float64, len(s.x))
	sparse.Axpy(threshold, l1, m.factor[:len(s.x)])
	q := dense.Quadratic{X: s.x, Gradient: s.gradient, Threshold: threshold, Bound: m.bound, Slack: m.gradientError(l1)}
	m.hessian.Minimise(q, m.run.Abandoned)
	m.centreIntercepts(s.x)
	return sparse.Dot(s.x, s.x) < math.MaxFloat64
}

// centreIntercepts gives several classes' intercepts a sum of zero.
func (m *model) centreIntercepts(x []float64) {
	p, sum := m.run.Problem, 0.0
	if p.Outputs == 1 {
		return
	}
	for j, value := range x {
		if p.IsIntercept(m.columns[j]) {
			sum += value
		}
	}
	for j := range x {
		if p.IsIntercept(m.columns[j]) {
			x[j] -= sum / float64(p.Outputs)
		}
	}
}

// takeWork passes on the Hessian's work to the run, and returns it.
func (m *model) takeWork() int64 {
	work := m.hessian.Work
	m.run.Work += work
	m.hessian.Work = 0
	return work
}

// gradientError returns an error in each coordinate of the gradient that is small beside the tolerance.
func (m *model) gradientError(l1 float64) float64 {
	e, p := m.exchange, m.run.Problem
	bound := roundingShare * m.run.Tol * e.GridFor(l1) / 2
	if p.Spec.L2 > 0 && m.iterate != nil {
		return min(bound, p.GradientTolerance(m.run.Tol, m.iterate.loss, len(e.Index), e.GapStats))
	}
	return bound
}

// precision returns the one for a gradient that will serve for that l1. Every unit is 1.
func (m *model) precision(l1 float64) wire.Spacing {
	if !m.run.Network.Quantise {
		return wire.Finest
	}
	return wire.SpacingBelow(2 * m.gradientError(l1))
}

// round returns x as a point to send.
func (m *model) round(x []float64, l1 float64) *scan.Point {
	if !m.run.Network.Quantise {
		return &scan.Point{X: m.byPlace(x)}
	}
	// The errors of the coordinates are independent, and so add up as the root of their number.
	spacing := m.gradientError(l1) / (m.hessian.MaxDiagonal() * math.Sqrt(float64(len(x))))
	return m.exchange.Round(m.byPlace(x), spacing)
}

// scan returns the request for a scan at that l1.
func (m *model) scan(l1 float64) *wire.Scan {
	return &wire.Scan{Grid: wire.SpacingBelow(m.exchange.GridFor(scanMargin * l1))}
}
