package nonsmooth

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// lambdaMaxTol is how far above lambda max the answer may be, which is far less than
	// the spacing of a path. maxSteps bounds the search where that is slow to prove.
	lambdaMaxTol = 1e-3
	maxSteps     = 2000
	// prohibitiveL1 is above any gradient, so it holds every penalised coefficient at zero.
	// The fit under it ends at the relative gap unpenalisedTol, or after
	// maxUnpenalisedCertificates. Stopping early still gives an upper bound.
	prohibitiveL1              = 1e250
	unpenalisedTol             = 1e-9
	maxUnpenalisedCertificates = 60
	// Backtracking halves the step size, and each step first tries stepGrowth times
	// the last, so that it can recover.
	stepGrowth = 1.25
	// A projection ends when the slopes' weighted sum is within sumRounding of zero.
	// maxProjectionSteps is enough even if every step is a bisection.
	sumRounding        = 1e-14
	maxProjectionSteps = 100
)

// newLambdaMaxSearch returns the solver that finds lambda max.
func newLambdaMaxSearch(k *rowSlopes) local.Solver {
	unpenalised := func(b local.Block) bool { return b.Lo < k.Penalised() && k.Problem.Factor(k.Index[b.Lo]) == 0 }
	if slices.ContainsFunc(k.Blocks, unpenalised) {
		k.SetL1(prohibitiveL1)
		return &unpenalisedFit{rowSlopes: k, Solver: solverFor(k.Task)}
	}
	s := &lambdaMaxSearch{rowSlopes: k, step: 1, upper: math.Inf(1)}
	s.x, s.tied = k.nullModel()
	s.initial = slices.Clone(k.theta)
	return s
}

// finishLambdaMax ends a search. It sets l1 to the smallest at which the slopes prove x optimal.
func (k *rowSlopes) finishLambdaMax(x []float64) ([]float64, problem.Certificate) {
	k.certify(x)
	k.SetL1(k.Problem.LambdaMax(k.Index, k.Gradient) * problem.LambdaMaxMargin)
	k.FoundLambdaMax = true
	return x, k.certify(x)
}

// unpenalisedFit fits the coefficients that have no penalty. The fit's slopes then
// give an upper bound on lambda max.
type unpenalisedFit struct {
	*rowSlopes
	local.Solver
	certificates int
}

// Certify implements local.Solver.
func (s *unpenalisedFit) Certify() ([]float64, problem.Certificate) {
	x, c := s.Solver.Certify()
	s.certificates++
	if c.Error > unpenalisedTol && s.certificates < maxUnpenalisedCertificates {
		return x, c
	}
	copy(s.theta, s.Dual)
	return s.finishLambdaMax(x)
}

// lambdaMaxSearch finds the smallest l1 at which the null model is optimal. Rows on the
// kink may take any slopes that keep the sum at zero, and under the hinge loss they are
// a whole class. So the answer is the minimum, over those slopes, of the largest
// gradient norm of a block.
//
// It is a level method. Accelerated projected gradient steps on the slopes reduce
// ½‖d‖², d being minus the gradient, soft-thresholded at the level. The slopes give an
// upper bound. The loss's rate of decrease along d, over the penalty of d, gives a
// lower bound. The level stays between the two.
type lambdaMaxSearch struct {
	*rowSlopes
	x       []float64 // the null model
	tied    []int     // the rows on the kink
	initial []float64 // the slopes that the search began with

	lower, level, upper, initialUpper float64
	best                              []float64 // the slopes that prove upper

	// The steps look only at a working set: index, whose local coordinates are in local.
	index []space.Coordinate
	local []shard.Local
	unit  *problem.Regulariser // on the working set, with l1 = 1 and no l2
	// These are upper and best, as far as the working set shows.
	workingUpper float64
	workingBest  []float64

	extrapolated        []float64 // the slopes with momentum
	step, momentumSteps float64
	steps               int
}

// Certify implements local.Solver. It checks the best slopes against every coordinate.
func (s *lambdaMaxSearch) Certify() ([]float64, problem.Certificate) {
	if s.workingBest != nil {
		copy(s.theta, s.workingBest)
	}
	c := s.certify(s.x)
	s.workingUpper = s.Problem.LambdaMax(s.Index, s.Gradient)
	s.workingBest = slices.Clone(s.theta)
	if s.workingUpper < s.upper {
		s.upper, s.best = s.workingUpper, slices.Clone(s.theta)
	}
	s.initialUpper = max(s.initialUpper, s.upper)
	switch {
	case s.upper <= lambdaMaxTol*s.initialUpper:
		// Lambda max is zero or nearly so, which is no use as a scale. Use the first bound.
		copy(s.theta, s.initial)
		return s.finishLambdaMax(s.x)
	case len(s.tied) == 0 || s.upper-s.lower <= lambdaMaxTol*s.upper || s.steps >= maxSteps || !s.Problem.Penalty.Traits().Thresholds:
		copy(s.theta, s.best)
		return s.finishLambdaMax(s.x)
	}
	s.growWorkingSet()
	s.resetLevel()
	return s.x, c
}

// growWorkingSet adds the blocks whose gradient norm is at least a quarter of the upper
// bound and half of the lower one. The others are unlikely to rise to the level.
func (s *lambdaMaxSearch) growWorkingSet() {
	var near []space.Coordinate
	for _, b := range s.Blocks {
		if b.Lo < s.Penalised() && s.Regulariser.GradientNorm(s.Gradient, b.Lo) >= s.Problem.Factor(s.Index[b.Lo])*max(s.upper/4, s.lower/2) {
			near = append(near, s.Index[b.Lo:b.Hi]...)
		}
	}
	unit := s.Problem.WithL1(1)
	unit.Spec.L2 = 0
	s.index = space.Union(s.index, near)
	s.local = s.Shard.Locate(nil, s.index)
	s.unit = unit.RegulariserOn(s.index)
}

// resetLevel puts the level midway between the bounds, and restarts the momentum.
func (s *lambdaMaxSearch) resetLevel() {
	s.level = (s.lower + min(s.upper, s.workingUpper)) / 2
	s.momentumSteps = 0
	s.extrapolated = slices.Clone(s.theta)
}

// excess returns d for those slopes, and the largest gradient norm in the working set.
func (s *lambdaMaxSearch) excess(theta []float64) (d []float64, gradientNorm float64) {
	d = make([]float64, len(s.index))
	s.Shard.SetSlopes(theta)
	s.Shard.Gradient(d, s.local)
	gradientNorm = s.Problem.LambdaMax(s.index, d)
	for k := range d {
		d[k] = -d[k]
	}
	s.unit.Prox(d, s.level)
	return d, gradientNorm
}

// Epoch implements local.Solver. It takes one step.
func (s *lambdaMaxSearch) Epoch() {
	if s.steps >= maxSteps || s.workingUpper-s.lower <= lambdaMaxTol/2*s.workingUpper {
		return
	}
	s.steps++
	d, _ := s.excess(s.extrapolated)
	s.Shard.MoveTo(s.local, d)
	score := s.Shard.Scores()
	next := slices.Clone(s.theta)
	var shift, gradientNorm float64
	s.step *= stepGrowth
	for ; ; s.step /= 2 {
		shift = s.project(next, score)
		var after []float64
		after, gradientNorm = s.excess(next)
		// The step is short enough if step·‖change of d‖² ≤ ‖change of the slopes‖².
		moved := 0.0
		for _, i := range s.tied {
			moved += s.weight[i] * (next[i] - s.extrapolated[i]) * (next[i] - s.extrapolated[i])
		}
		sparse.Axpy(after, -1, d)
		if !(s.step*sparse.Dot(after, after) > moved) {
			break
		}
	}
	if size := s.unit.Value(d); size > 0 {
		s.lower = max(s.lower, -s.directionalDerivative(score, shift/s.step)/size)
	}
	if gradientNorm < s.workingUpper {
		s.workingUpper, s.workingBest = gradientNorm, slices.Clone(next)
	}
	s.momentumSteps++
	for _, i := range s.tied {
		s.extrapolated[i] = next[i] + (s.momentumSteps-1)/(s.momentumSteps+2)*(next[i]-s.theta[i])
	}
	copy(s.theta, next)
	// The level is reset once it has left the middle half of the bracket.
	if upper := min(s.upper, s.workingUpper); math.Abs(2*s.level-s.lower-upper) > (upper-s.lower)/2 {
		s.resetLevel()
	}
}

// project sets next, on the tied rows, to extrapolated + step·score + shift clipped to
// their intervals, and returns the shift: the one that makes all slopes sum to zero.
func (s *lambdaMaxSearch) project(next, score []float64) (shift float64) {
	lo, hi := math.Inf(-1), math.Inf(1)
	for range maxProjectionSteps {
		inside, farthest := 0.0, 0.0
		for _, i := range s.tied {
			unclipped := s.extrapolated[i] + s.step*score[i] + shift
			next[i] = clip(unclipped, s.lo[i], s.hi[i])
			if next[i] == unclipped {
				inside += s.weight[i]
			}
			farthest = max(farthest, math.Abs(unclipped))
		}
		s.Shard.Work += int64(4 * len(s.tied))
		sum := sparse.Dot(s.weight, next)
		if !s.Problem.Intercept || math.Abs(sum) <= sumRounding {
			break
		}
		// Newton's method within a bracket. Slopes are at most 1 in size.
		if sum > 0 {
			lo, hi = max(lo, shift-farthest-1), shift
		} else {
			lo, hi = shift, min(hi, shift+farthest+1)
		}
		shift -= sum / inside
		if !(lo < shift && shift < hi) {
			shift = (lo + hi) / 2
		}
	}
	return shift
}

// directionalDerivative returns the mean loss's derivative, at the null model, along the direction
// that adds score + shift to the rows' scores.
func (s *lambdaMaxSearch) directionalDerivative(score []float64, shift float64) float64 {
	sum := 0.0
	for i, z := range score {
		sum += s.weight[i] * s.initial[i] * (z + shift)
	}
	for _, i := range s.tied {
		z := score[i] + shift
		sum += s.weight[i] * (max(s.lo[i]*z, s.hi[i]*z) - s.initial[i]*z)
	}
	return sum
}
