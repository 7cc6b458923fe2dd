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
	// ceilingTol is how far above the least the ceiling may be, and mostSteps bounds the search.
	ceilingTol = 1e-3
	mostSteps  = 2000
	// prohibitive is an l1 above any gradient, and the fit under it ends at the
	// relative gap freeTol, or after mostFits certificates.
	prohibitive = 1e250
	freeTol     = 1e-9
	mostFits    = 60
)

// newCeiling returns the solver that finds the largest useful l1.
func newCeiling(k *kinks) local.Solver {
	free := func(b local.Block) bool { return b.Lo < k.Penalised() && k.Problem.Factor(k.Index[b.Lo]) == 0 }
	if slices.ContainsFunc(k.Blocks, free) {
		k.SetL1(prohibitive)
		return &freeFit{kinks: k, Solver: solverFor(k.Task)}
	}
	s := &ceiling{kinks: k, step: 1, upper: math.Inf(1)}
	s.x, s.tied = k.null()
	s.first = slices.Clone(k.theta)
	return s
}

// settle ends a search with the ceiling that x and the slopes prove.
func (k *kinks) settle(x []float64) ([]float64, problem.Certificate) {
	k.certify(x)
	k.SetL1(k.Problem.LambdaMax(k.Index, k.Gradient) * problem.LambdaMaxMargin)
	k.FoundLambdaMax = true
	return x, k.certify(x)
}

// freeFit fits the coefficients that have no penalty, and takes the ceiling that the fit's slopes prove.
type freeFit struct {
	*kinks
	local.Solver
	fits int
}

// Certify implements local.Solver.
func (s *freeFit) Certify() ([]float64, problem.Certificate) {
	x, c := s.Solver.Certify()
	s.fits++
	if c.Error > freeTol && s.fits < mostFits {
		return x, c
	}
	copy(s.theta, s.Dual)
	return s.settle(x)
}

// ceiling finds the least l1 at which the null point is optimal. Rows on the kink
// may take any slopes that keep the sum at zero, and under the hinge loss that is
// a whole class, so the answer is the least pull over all those slopes.
//
// It is a level method. Accelerated projected gradient steps on the slopes reduce
// ½‖d‖², d being the part of the gradient beyond the level. The slopes give an upper
// bound; the descent along d gives a lower one; and the level stays between them.
type ceiling struct {
	*kinks
	x     []float64
	tied  []int
	first []float64 // the slopes that the search began with

	lower, level, upper, firstUpper float64
	best                            []float64 // the slopes that prove upper

	// The steps look only at the coordinates in index, with the shard's in local.
	index     []space.Coordinate
	local     []shard.Local
	unit      *problem.Regulariser // there, with l1 = 1 and no l2
	nearUpper float64              // upper, as far as they show
	nearBest  []float64

	ahead          []float64 // the slopes with momentum
	step, momentum float64
	steps          int
}

// Certify implements local.Solver. It checks the best slopes against every coordinate.
func (s *ceiling) Certify() ([]float64, problem.Certificate) {
	if s.nearBest != nil {
		copy(s.theta, s.nearBest)
	}
	c := s.certify(s.x)
	s.nearUpper, s.nearBest = s.Problem.LambdaMax(s.Index, s.Gradient), slices.Clone(s.theta)
	if s.nearUpper < s.upper {
		s.upper, s.best = s.nearUpper, slices.Clone(s.theta)
	}
	s.firstUpper = max(s.firstUpper, s.upper)
	switch {
	case s.upper <= ceilingTol*s.firstUpper:
		// Zero is optimal for next to any l1. The first bound is the one that gives a scale.
		copy(s.theta, s.first)
		return s.settle(s.x)
	case len(s.tied) == 0 || s.upper-s.lower <= ceilingTol*s.upper || s.steps >= mostSteps || !s.Problem.Penalty.Traits().Thresholds:
		copy(s.theta, s.best)
		return s.settle(s.x)
	}
	s.widen()
	s.relevel()
	return s.x, c
}

// widen adds to index the blocks whose pull is within reach of the level.
func (s *ceiling) widen() {
	var near []space.Coordinate
	for _, b := range s.Blocks {
		if b.Lo < s.Penalised() && s.Regulariser.GradientNorm(s.Gradient, b.Lo) >= s.Problem.Factor(s.Index[b.Lo])*max(s.upper/4, s.lower/2) {
			near = append(near, s.Index[b.Lo:b.Hi]...)
		}
	}
	bare := s.Problem.WithL1(1)
	bare.Spec.L2 = 0
	s.index = space.Union(s.index, near)
	s.local, s.unit = s.Shard.Locate(nil, s.index), bare.RegulariserOn(s.index)
}

// relevel puts the level midway between the bounds, and drops the momentum.
func (s *ceiling) relevel() {
	s.level, s.momentum, s.ahead = (s.lower+min(s.upper, s.nearUpper))/2, 0, slices.Clone(s.theta)
}

// excess returns d for those slopes, and the pull that they leave.
func (s *ceiling) excess(theta []float64) (d []float64, pull float64) {
	d = make([]float64, len(s.index))
	s.Shard.SetSlopes(theta)
	s.Shard.Gradient(d, s.local)
	pull = s.Problem.LambdaMax(s.index, d)
	for k := range d {
		d[k] = -d[k]
	}
	s.unit.Prox(d, s.level)
	return d, pull
}

// Epoch implements local.Solver. It takes one step.
func (s *ceiling) Epoch() {
	if s.steps >= mostSteps || s.nearUpper-s.lower <= ceilingTol/2*s.nearUpper {
		return
	}
	s.steps++
	d, _ := s.excess(s.ahead)
	s.Shard.MoveTo(s.local, d)
	score, next := s.Shard.Scores(), slices.Clone(s.theta)
	var shift, pull float64
	for s.step *= 1.25; ; s.step /= 2 {
		shift = s.project(next, score)
		var after []float64
		after, pull = s.excess(next)
		// The step is short enough if the gradient turns no faster than 1/step.
		moved := 0.0
		for _, i := range s.tied {
			moved += s.weight[i] * (next[i] - s.ahead[i]) * (next[i] - s.ahead[i])
		}
		sparse.Axpy(after, -1, d)
		if !(s.step*sparse.Dot(after, after) > moved) {
			break
		}
	}
	if size := s.unit.Value(d); size > 0 {
		s.lower = max(s.lower, -s.rise(score, shift/s.step)/size)
	}
	if pull < s.nearUpper {
		s.nearUpper, s.nearBest = pull, slices.Clone(next)
	}
	s.momentum++
	for _, i := range s.tied {
		s.ahead[i] = next[i] + (s.momentum-1)/(s.momentum+2)*(next[i]-s.theta[i])
	}
	copy(s.theta, next)
	if upper := min(s.upper, s.nearUpper); math.Abs(2*s.level-s.lower-upper) > (upper-s.lower)/2 {
		s.relevel()
	}
}

// project sets next, on the tied rows, to ahead + step·score + shift clipped to
// their intervals, and returns the shift: the one that makes all slopes sum to zero.
func (s *ceiling) project(next, score []float64) (shift float64) {
	lo, hi := math.Inf(-1), math.Inf(1)
	for range 100 {
		inside, farthest := 0.0, 0.0
		for _, i := range s.tied {
			free := s.ahead[i] + s.step*score[i] + shift
			next[i] = clip(free, s.lo[i], s.hi[i])
			if next[i] == free {
				inside += s.weight[i]
			}
			farthest = max(farthest, math.Abs(free))
		}
		s.Shard.Work += int64(4 * len(s.tied))
		sum := sparse.Dot(s.weight, next)
		if !s.Problem.Intercept || math.Abs(sum) <= 1e-14 {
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

// rise returns the mean loss's derivative, at the null point, along the direction
// that adds score + shift to the rows' scores.
func (s *ceiling) rise(score []float64, shift float64) float64 {
	sum := 0.0
	for i, z := range score {
		sum += s.weight[i] * s.first[i] * (z + shift)
	}
	for _, i := range s.tied {
		z := score[i] + shift
		sum += s.weight[i] * (max(s.lo[i]*z, s.hi[i]*z) - s.first[i]*z)
	}
	return sum
}
