package job

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/spy"
)

// This file says which method a job has if the user names none, and when a task is taken
// up again by qn-spy, from its best point.

const (
	// pdcd gets this many epochs at each l1. Where it suits the data it needs a few hundred at most.
	maxUnnamedEpochs = 1000
	// The rest of sdca's solve must cost this many times what qn-spy should. That estimate
	// is rough, and a problem that is harder than it looks is so for both methods.
	handOverMargin = 2
	// With an intercept, the cost of sdca's certificate is cubic in the classes.
	maxDualClasses = 1000
)

// For returns the config for a job whose rows are all in the table, on a machine with that many cores.
// If no method is named, it weighs sdca against qn-spy by the table's shape.
func (c Config) For(table *data.Table, cores int) Config {
	spec := c.Spec.WithDefaults()
	if c.Method != nil || spec.Check() != nil || methods.Of(methods.SDCA{}).Refuses(spec) != "" {
		return c
	}
	l1 := 0.0
	if c.L1 != nil {
		l1 = *c.L1
	}
	// The rest need columns for λ_max, or proximal steps that cost more than the rows' products.
	plain := c.L1 != nil && c.Path == 0 && !c.chooses() && c.Shards <= 1 && (l1 == 0 && !spec.NonNegative ||
		spec.PenaltyTraits().Elementwise && spec.Factors == nil && spec.LossTraits().Task != data.Multiclass)
	if plain || !spec.Smooth() {
		c.costs = methods.EstimateCosts(spec, l1, table, cores)
		c.favoursSDCA = c.costs != nil && c.costs.FavoursSDCA(l1)
	}
	return c
}

// mayReplace reports whether qn-spy may take the place of that method.
func (m *Master) mayReplace(method engine.Method) bool {
	return m.config.Method == nil && method.OneMachine && methods.Of(spy.QN{}).Refuses(m.config.Spec) == ""
}

// settleMethod makes the last choice of a method, now that the data is known.
func (m *Master) settleMethod(p *problem.Problem) {
	qn := methods.Of(spy.QN{})
	if m.mayReplace(m.method) && (p.Features <= methods.NarrowFeatures || p.Intercept && p.Outputs > maxDualClasses) {
		m.method = qn
	}
	switch c := m.config; {
	case c.Method != nil || m.method.Name == qn.Name || m.problem != nil:
	case m.method.OneMachine && c.Spec.Smooth():
		m.notef("using Options.Method=%s, which suits this much Options.L2 on data of this shape", m.method.Name)
	default:
		m.notef("using Options.Method=%s, which suits the %s loss with the %s penalty", m.method.Name, c.Spec.Loss, c.Spec.Penalty)
	}
}

// pace is how far a solve had got at a certificate.
type pace struct {
	passes int
	gap    float64
}

// isSlow reports whether the rest of a one-machine method's solve should cost clearly more than qn-spy.
// sdca is judged once it has spent half of that, by the fall of its gap over about the latter half of its passes.
func (m *Master) isSlow(s *solve, certified bool) bool {
	run, costs := s.run, m.config.costs
	if !s.method.ByRows || costs == nil {
		return run.Epochs-s.firstEpoch >= maxUnnamedEpochs
	}
	if !certified {
		return false
	}
	now := pace{run.Passes, run.Best.Gap}
	s.paces = append(s.paces, now)
	first := s.paces[0]
	spent, then := now.passes-first.passes, first
	for _, p := range s.paces {
		if 2*(p.passes-first.passes) <= spent {
			then = p
		}
	}
	rate := math.Log(then.gap/now.gap) / float64(now.passes-then.passes)
	budget := costs.QNPasses(s.problem.L1)
	return 2*float64(spent) >= budget && !(math.Log(run.Best.Error/run.Tol) <= rate*handOverMargin*budget)
}

// hasRoomFor reports whether the workers, if they are in this process, have the memory to change to the method.
func (m *Master) hasRoomFor(method engine.Method) bool {
	return !m.byRows() || needs{problem: m.problem, method: method}.checkWith(m.config.Tables...) == nil
}

// byRows reports whether the job may get by without columns. The search for λ_max needs them.
func (m *Master) byRows() bool {
	c := m.config
	return m.method.ByRows && c.L1 != nil && c.Path == 0 && !c.Spec.Standardize
}

// successor returns the task that takes up a solve, if it must not end or go on as it is.
// certified says that the solve has just had a certificate.
func (m *Master) successor(s *solve, certified bool) (next task, ok bool) {
	next, run := s.task, s.run
	if s.preparing || m.config.MethodOnly {
		return next, false
	}
	qn := methods.Of(spy.QN{})
	failed := run.Status == engine.Limit || run.Status == engine.Diverged
	if m.mayReplace(s.method) && !m.concluding && (failed || run.Status == "" && m.isSlow(s, certified)) && m.hasRoomFor(qn) {
		if m.method.Name != qn.Name { // no other lane has handed over
			m.notef("%s is slow on this data, so qn-spy takes over", m.method.Name)
		}
		m.method, next.method = qn, qn
		return next, true
	}
	if run.Status != engine.Converged || m.proved(s).Error <= m.config.Tol {
		return next, false
	}
	// Only the gradient has met the tolerance, and it cannot tell a flat valley from an optimum.
	if s.problem.Penalty.Traits().Thresholds {
		next.method = qn
	} else if s.problem.Size() <= scan.MaxNewtonColumns {
		next.method = qn // which then has no need of the penalty, since l1 is zero
	}
	if !s.exact && next.method.Name == qn.Name {
		next.exact = true
		return next, true
	}
	m.notef("no duality gap can be had, since the coefficients without a penalty are too many for exact curvature; going on until the gradient vanishes to its last digits")
	next.exact, next.tol = false, problem.ProvingStationarity(m.config.Tol)
	return next, true
}

// proved returns a solve's best solution, with the Error that it is proved to have.
func (m *Master) proved(s *solve) engine.Solution {
	best := *s.run.Best
	if !m.config.MethodOnly {
		best.Error = s.problem.ProvedError(best.Certificate)
	}
	return best
}

// handOver begins a successor, unless the job has reached a limit.
func (m *Master) handOver(next task) {
	if m.concluding {
		next.lane.solve, next.lane.concluded = nil, true
		return
	}
	if next.fold > 0 {
		next.start = m.state.Folds[next.fold-1].Point
	}
	m.begin(next)
}
