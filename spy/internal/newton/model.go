package newton

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/dense"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// The floor of the rows' curvatures damps the step, as in the method of Levenberg
	// and Marquardt. At 1 the model would lie above the loss, and at minFloor it is Newton's.
	firstFloor, minFloor = 1e-2, 1e-12
	// A whole step divides the floor by this.
	floorFall = 10
)

// model is the quadratic model of the loss and the l2 term at the iterate.
type model struct {
	run      *engine.Run
	exchange *scan.Exchange
	entries  float64 // see NewMaster

	// gradient is the loss's, and noise bounds its rounding.
	gradient, noise []float64
	// root is that of the Hessian, l2 included, which came in that form.
	root *dense.Root
	form wire.HessianForm
	// needsRoot says that a Gram matrix has failed to tell the columns apart.
	needsRoot bool
	floor     float64
}

func newModel(run *engine.Run, exchange *scan.Exchange, entries float64) model {
	return model{run: run, exchange: exchange, entries: entries}
}

// restart readies the model for a problem that has changed.
func (m *model) restart() { m.floor = firstFloor }

func (m *model) forgetHessian() { m.root = nil }

// request returns the request for the model. A quadratic loss's Hessian is sent only once.
func (m *model) request(keepFixed bool) *wire.Newton {
	request := &wire.Newton{Linearise: true, KeepFixed: keepFixed, Floor: m.floor}
	if m.root == nil || !m.run.Problem.Loss.Traits().Quadratic {
		m.root = nil
		m.form = NewCosts(m.run, len(m.exchange.Index), m.entries).form()
		if m.needsRoot {
			m.form = wire.RootHessian
		}
		request.Form = m.form
	}
	return request
}

// minimise takes the workers' replies to the request, and minimises the model plus
// the l1 term from x. The solution's gradient is that of the loss alone. It
// reports false if the request must be made again.
func (m *model) minimise(x []float64) (s dense.Solution, resolved bool) {
	p, r := m.run.Problem, m.exchange.Regulariser
	l2, penalised := p.Spec.L2, p.CountPenalised(m.exchange.Index)
	m.gradient, m.noise = m.exchange.ModelGradient()
	if m.root == nil {
		m.root = m.factor(x, penalised)
		if m.root != nil {
			m.root.Uncertainty = m.exchange.ModelInputRounding()
		}
	}
	if m.root != nil {
		lasso := dense.Lasso{X: x, Gradient: slices.Clone(m.gradient), Threshold: make([]float64, len(x)), Noise: m.noise}
		sparse.Axpy(lasso.Gradient[:penalised], l2, x[:penalised])
		for k := range x {
			lasso.Threshold[k] = r.Threshold(k)
		}
		if p.Spec.NonNegative {
			lasso.NonNegative = penalised
		}
		s = m.root.Minimise(lasso)
		m.run.Work += m.root.Work
		m.root.Work = 0
	}
	if m.form == wire.GramHessian && (m.root == nil || s.Singular) {
		m.root, m.needsRoot = nil, true
		return s, false
	}
	if length := sparse.Dot(s.Step, s.Step) + s.Curvature; !(length < math.MaxFloat64) {
		return dense.Solution{Step: make([]float64, len(x)), Gradient: m.gradient}, true
	}
	for k := range penalised {
		s.Gradient[k] -= l2 * (x[k] + s.Step[k])
	}
	return s, true
}

// factor returns the root of the Hessian just reported, plus l2 in the first
// penalised places. It returns nil if that came as a Gram matrix and cannot be trusted.
func (m *model) factor(x []float64, penalised int) *dense.Root {
	l2 := m.run.Problem.Spec.L2
	if m.form == wire.RootHessian {
		rows := m.exchange.ModelRows()
		if l2 > 0 {
			ridge := dense.NewMatrix(penalised, len(x))
			for k, row := range ridge {
				row[k] = math.Sqrt(l2)
			}
			rows = append(rows, ridge...)
		}
		return dense.FromRows(rows, len(x), m.run.Abandoned)
	}
	lower, likelyBasic := m.exchange.ModelGram(), make([]bool, len(x))
	for k := range x {
		likelyBasic[k] = x[k] != 0 || m.exchange.Regulariser.Threshold(k) == 0
		if k < penalised {
			lower[k][k] += l2
		}
	}
	return dense.FromGram(lower, likelyBasic, m.run.Abandoned)
}

// adaptFloor takes the part of Newton's step that the line search chose. Raising the
// floor after a short step would make the iterates zigzag along an edge of a linear program.
func (m *model) adaptFloor(length float64) {
	if length >= 1 {
		m.floor = max(m.floor/(floorFall*length), minFloor)
	}
}
