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
	// defaultSample is the fraction of the subspaces that an iteration draws.
	defaultSample = 0.1
	// stepTimesLipschitz keeps the step a little below 2/L, the longest that theorem 2.10 allows.
	stepTimesLipschitz = 1.9
	// maxEpochIterations keeps an epoch short when few subspaces are drawn at a time.
	maxEpochIterations = 100
	// A subspace counts as part of the support once it has been there for as long as
	// full iterations would take to remove about stableDecrease of the error, or for as
	// long as it takes to be drawn stableDraws times, if that is sooner. Early iterates
	// pass through many subspaces, and one that is added is slow to drop.
	stableDecrease = 0.25
	stableDraws    = 10
)

// family is a covering family of subspaces, numbered from zero.
type family interface {
	// support reports for each subspace whether x has a component in it.
	support(x []float64) []bool
	// distribution returns that of a selection that always takes the marked subspaces.
	distribution(always []bool) *distribution
	// adaptationCost returns ‖Q_next·Q_last⁻¹‖².
	adaptationCost(next, last *distribution) float64
	// iterate draws from d and takes one iteration from the shard's current point.
	// It returns the number of subspaces drawn.
	iterate(d *distribution) int
}

// state is what a family works on.
type state struct {
	*local.Task
	sampling
	u, x []float64
	step float64
}

type solver struct {
	*state
	family   family
	adaptive bool

	current    *distribution
	iterations int
	supportAge []int // for how many iterations each subspace has been in the support
	// planned, unless nil, replaces current after wait more iterations.
	planned *distribution
	wait    int
}

// NewRPSD returns randomized proximal subspace descent, algorithm 9.
func NewRPSD(t *local.Task) local.Solver { return newSolver(t, false) }

// NewARPSD returns its adaptive form, algorithm 10, which always takes the
// subspaces of its iterates' support.
func NewARPSD(t *local.Task) local.Solver { return newSolver(t, true) }

func newSolver(t *local.Task, adaptive bool) *solver {
	s := &solver{state: &state{Task: t, x: t.Start(), step: 1}, adaptive: adaptive}
	s.sampling = sampling{sample: cmp.Or(t.Request.Sample, defaultSample), independent: t.Request.Sampling == Independent}
	if lipschitz := t.Shard.Lipschitz(); lipschitz > 0 {
		s.step = stepTimesLipschitz / lipschitz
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
// drawn as there are, or maxEpochIterations times. The first epoch is one full
// gradient step, which sets z⁰.
func (s *solver) Epoch() {
	if s.current == nil {
		s.begin()
		return
	}
	for drawn, end := 0, s.iterations+maxEpochIterations; drawn < max(len(s.current.always), 1) && s.iterations < end; {
		s.Shard.MoveTo(s.Local, s.x)
		n := s.family.iterate(s.current)
		s.Subspaces += n
		drawn += max(n, 1)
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
	n := len(s.family.support(s.x))
	s.current = s.family.distribution(make([]bool, n))
	s.supportAge = make([]int, n)
	s.Subspaces += n
}

// forward returns x − γ∇f(x) in full, x being the shard's current point.
func (s *state) forward() []float64 {
	g, y := make([]float64, len(s.x)), append([]float64(nil), s.x...)
	s.Shard.Gradient(g, s.Local)
	sparse.Axpy(y, -s.step, g)
	return y
}

// adapt follows the strategy of theorem 2.17. Adding a subspace to those always
// selected needs almost no wait, and dropping one needs a long wait. So additions
// and drops are planned separately, and an addition cancels a planned drop.
func (s *solver) adapt() {
	s.wait--
	if s.planned != nil && s.wait <= 0 {
		s.current = s.planned
		s.planned = nil
	}
	always := s.stableSupport()
	if s.planned != nil && len(s.planned.optional) < len(s.current.optional) {
		return // an addition is already planned
	}
	gained, lost := false, false
	for i, was := range s.current.always {
		gained = gained || always[i] && !was
		lost = lost || was && !always[i] && !s.current.isArtificial(i)
	}
	if gained {
		for i, was := range s.current.always {
			always[i] = always[i] || was
		}
	}
	if gained || lost && s.planned == nil {
		s.planned = s.family.distribution(always)
		s.wait = waitingTime(s.family.adaptationCost(s.planned, s.current), s.contraction()*s.current.minEigenvalue)
	}
}

// stableSupport updates supportAge. It returns the support of x, less the subspaces
// that entered it only recently and are not yet always selected.
func (s *solver) stableSupport() []bool {
	inSupport := s.family.support(s.x)
	minAge := min(stableDecrease/s.contraction(), stableDraws/s.current.probability)
	for i, is := range inSupport {
		s.supportAge[i]++
		if !is {
			s.supportAge[i] = 0
		}
		inSupport[i] = is && (s.current.always[i] || float64(s.supportAge[i]) >= minAge)
	}
	return inSupport
}

// contraction returns the share of the squared distance to the optimum that a
// full iteration removes. Without l2 the theorem gives no rate. The surrogate used
// then makes each wait a multiple of the iterations so far.
func (s *solver) contraction() float64 {
	if l2 := s.Problem.Spec.L2; l2 > 0 {
		return -math.Expm1(-2 * math.Log1p(s.step*l2))
	}
	return 1 / float64(s.iterations+1)
}

// waitingTime returns the smallest c, from 1 up, with cost·(1 − α)^c ≤ 1 − β for β = α/2.
func waitingTime(cost, alpha float64) int {
	c := math.Ceil((math.Log(cost) - math.Log1p(-alpha/2)) / -math.Log1p(-alpha))
	if !(c > 1) {
		return 1
	}
	return int(min(c, math.MaxInt32))
}
