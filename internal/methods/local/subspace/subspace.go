// Package subspace holds rpsd and arpsd: proximal gradient descent whose gradient
// step is taken only in randomly drawn subspaces (Grishchenko, "Proximal
// optimization with automatic dimension reduction for large-scale learning",
// chapter 2). The subspaces follow the penalty: coordinates, groups or jumps.
//
// The code holds u = Q⁻¹z in place of the thesis's z, so an iteration is
//
//	u += Q⁻¹·P_S·Q·(x − γ∇f(x) − u),  x = prox(u),
//
// and an adaptation has nothing to rescale. The l2 term is in the proximal step,
// where a step γ acts as γ/(1 + γ·l2) does in the thesis.
package subspace

import (
	"cmp"
	"math"

	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

const (
	defaultSample = 0.1
	// stepTimesL keeps the step a little below 2/L, the longest that theorem 2.10 allows.
	stepTimesL = 1.9
	// mostIterations keeps an epoch short when few subspaces are drawn at a time.
	mostIterations = 100
)

// family is a covering family of subspaces, numbered from zero.
type family interface {
	// structure reports for each subspace whether x has a part in it.
	structure(x []float64) []bool
	// law returns the selection that always takes the subspaces marked sure.
	law(sure []bool) *law
	// cost returns the adaptation cost ‖Q_next·Q_last⁻¹‖².
	cost(next, last *law) float64
	// iterate draws from l and takes one iteration from the shard's current point.
	// It returns the number of subspaces drawn.
	iterate(l *law) int
}

// state is what a family works on.
type state struct {
	*local.Task
	rule
	u, x []float64
	step float64
}

type solver struct {
	*state
	family   family
	adaptive bool

	current    *law
	iterations int
	streak     []int // for how many iterations each subspace has been occupied
	// planned, unless nil, replaces current after wait more iterations.
	planned *law
	wait    int
}

// NewRPSD returns randomized proximal subspace descent, algorithm 9.
func NewRPSD(t *local.Task) local.Solver { return newSolver(t, false) }

// NewARPSD returns its adaptive form, algorithm 10, which always takes the
// subspaces that its iterates occupy.
func NewARPSD(t *local.Task) local.Solver { return newSolver(t, true) }

func newSolver(t *local.Task, adaptive bool) *solver {
	s := &solver{state: &state{Task: t, x: t.Start(), step: 1}, adaptive: adaptive}
	s.rule = rule{sample: cmp.Or(t.Request.Sample, defaultSample), independent: t.Request.Sampling == Independent}
	if smoothness := t.Shard.Lipschitz(); smoothness > 0 {
		s.step = stepTimesL / smoothness
	}
	if _, ok := t.Problem.Penalty.(penalty.Differences); ok {
		s.family = jumps{s.state}
	} else {
		s.family = &axes{state: s.state}
	}
	return s
}

// Certify implements local.Solver.
func (s *solver) Certify() ([]float64, problem.Certificate) { return s.x, s.Task.Certify(s.x, nil) }

// Epoch implements local.Solver. It iterates until as many subspaces have been
// drawn as there are, or mostIterations times. The first epoch is one whole
// gradient step, which sets z⁰.
func (s *solver) Epoch() {
	if s.current == nil {
		s.begin()
		return
	}
	for drawn, end := 0, s.iterations+mostIterations; drawn < max(len(s.current.sure), 1) && s.iterations < end; {
		s.Shard.MoveTo(s.Local, s.x)
		n := s.family.iterate(s.current)
		s.Subspaces, drawn = s.Subspaces+n, drawn+max(n, 1)
		s.Shard.Work += int64(2 * len(s.x))
		s.iterations++
		if s.adaptive {
			s.adapt()
		}
	}
}

func (s *solver) begin() {
	s.Shard.MoveTo(s.Local, s.x)
	s.u = s.forward()
	copy(s.x, s.u)
	s.Regulariser.Prox(s.x, s.step)
	n := len(s.family.structure(s.x))
	s.current, s.streak, s.Subspaces = s.family.law(make([]bool, n)), make([]int, n), s.Subspaces+n
}

// forward returns x − γ∇f(x) in full, x being the shard's current point.
func (s *state) forward() []float64 {
	g, y := make([]float64, len(s.x)), append([]float64(nil), s.x...)
	s.Shard.Gradient(g, s.Local)
	sparse.Axpy(y, -s.step, g)
	return y
}

// adapt follows the strategy of theorem 2.17. Making a subspace sure costs next
// to nothing and letting one go costs a long wait, so the two are planned apart,
// and a subspace that turns up overrides a plan to let others go.
func (s *solver) adapt() {
	s.wait--
	if s.planned != nil && s.wait <= 0 {
		s.current, s.planned = s.planned, nil
	}
	sure, gained, lost := s.observe(), false, false
	if s.planned != nil && len(s.planned.rest) < len(s.current.rest) {
		return
	}
	for i, was := range s.current.sure {
		gained = gained || sure[i] && !was
		lost = lost || was && !sure[i] && !s.current.forced(i)
	}
	if gained {
		for i, was := range s.current.sure {
			sure[i] = sure[i] || was
		}
	}
	if gained || lost && s.planned == nil {
		s.planned = s.family.law(sure)
		s.wait = waitingTime(s.family.cost(s.planned, s.current), s.contraction()*s.current.least)
	}
}

// observe returns the subspaces that x occupies, less those that are new. Early
// iterates pass through many, and one that is made sure stays so for long. A
// subspace is new for as long as whole iterations would take to remove a quarter of
// the error, but no longer than it takes to be drawn ten times.
func (s *solver) observe() []bool {
	occupied, probation := s.family.structure(s.x), min(0.25/s.contraction(), 10/s.current.chance)
	for i, is := range occupied {
		s.streak[i]++
		if !is {
			s.streak[i] = 0
		}
		occupied[i] = is && (s.current.sure[i] || float64(s.streak[i]) >= probation)
	}
	return occupied
}

// contraction returns the share of the squared distance to the optimum that a
// whole iteration removes. Without l2 the theorem knows of none; the stand-in
// makes each wait a multiple of the run's age.
func (s *solver) contraction() float64 {
	if l2 := s.Problem.Spec.L2; l2 > 0 {
		return -math.Expm1(-2 * math.Log1p(s.step*l2))
	}
	return 1 / float64(s.iterations+1)
}

// waitingTime returns the least c, from 1 up, with cost·(1 − α)^c ≤ 1 − β for β = α/2.
func waitingTime(cost, alpha float64) int {
	c := math.Ceil((math.Log(cost) - math.Log1p(-alpha/2)) / -math.Log1p(-alpha))
	if !(c > 1) {
		return 1
	}
	return int(min(c, math.MaxInt32))
}
