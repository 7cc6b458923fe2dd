package problem

import (
	"cmp"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// CertifyWork is the cost of Certify for each coordinate, in the units of shard.Shard.Work.
	CertifyWork = 8
	// ObjectiveRounding is the relative error of an objective: about two units in its last place.
	ObjectiveRounding = 4e-16
	// maxExponent keeps an exponential finite.
	maxExponent = 700
	// minRelativeSlope, times the targets' scale, is the smallest slope by which a
	// gradient is judged. A perfect fit would otherwise never look stationary.
	minRelativeSlope = 1e-4
)

// Certificate says how good a point is.
type Certificate struct {
	Objective float64 `json:"objective"`
	// Gap is an upper bound on Objective less the optimum. Where the problem
	// has no duality gap it is Objective itself, since no loss is below zero.
	Gap float64 `json:"gap"`
	// Error is what the tolerance is compared with: the RelativeGap, or the
	// relative size of the gradient where there is no duality gap.
	Error float64 `json:"error"`
	// Shrink and Drift describe the dual point, for screening. In each coordinate
	// its gradient is at most Shrink·(|the loss's gradient| + Drift) in size.
	Shrink, Drift float64 `json:"-"`
	// Rounding is the part of Gap that allows for the rounding of the model's own
	// coefficients and scores. No method can lower it.
	Rounding float64 `json:"-"`
	// Unsmoothed is nil unless the problem is a Smoothed one. It then certifies
	// the same point for the problem that was smoothed.
	Unsmoothed *Certificate `json:"-"`
}

// Gradient is what is known of the mean loss's gradient at a point.
type Gradient struct {
	// Value lies within Error of the truth at each place of the working set. A nil
	// Error means exactly.
	Value, Error []float64
	// Inactive describes every other coordinate. The point is zero there, and each
	// coordinate's estimate is within InactiveError of the truth.
	Inactive      []InactiveBlock
	InactiveError float64
	// Estimated says that the gradient and the statistics are only near the truth. The
	// certificate is then a forecast, and leaves out what concerns rounding.
	Estimated bool
}

// InactiveBlock is one block outside the working set, or Count blocks that are alike.
type InactiveBlock struct {
	First    space.Coordinate // its first coordinate, or Unreported
	Norm     float64          // of the gradient's estimate, less what the sign constraint absorbs
	SqrtSize float64          // the square root of its number of coordinates
	Factor   float64
	Count    float64
}

// Unreported is the First of the entry for all the blocks that have none of their own.
const Unreported space.Coordinate = -1

// HasGap reports whether Certify gives a duality gap. It gives none
// where coefficients can grow without any penalty, unless they are few.
func (p *Problem) HasGap() bool {
	return p.Spec.L2 > 0 || p.L1 > 0 && (len(p.unpenalised) == 0 || len(p.unpenalised) <= maxFree && !p.Spec.NonNegative)
}

// Certify bounds how far x, packed as r is, lies above the optimum. The dual
// point is each row's derivative θ, corrected to be orthogonal to the free
// directions and then, if that gives the smaller gap, shrunk until the l1 term
// alone makes it feasible. docs/certificate.md derives the bound.
func (p *Problem) Certify(r *Regulariser, x []float64, g Gradient, stats GapStats) Certificate {
	c := Certificate{Objective: stats.Loss + r.Value(x)}
	c.Gap = c.Objective
	if stats.Unsmoothed != nil && !g.Estimated {
		c.Unsmoothed = new(p.unsmoothed().Certify(r, x, g, stats.unsmoothed()))
	}
	if !p.HasGap() {
		c.Error = p.stationarity(r, x, g, stats)
		if mismatch := stats.FenchelYoung.Constant; mismatch > 0 {
			// The gradient says nothing unless θ is nearly a subgradient.
			c.Error = max(c.Error, mismatch/max(c.Objective, minRelativeSlope*p.scale))
		}
		return c
	}
	if fix := p.correct(r, x, stats); fix.epsilon < 1 && (g.Estimated || !fix.missed) {
		var dual dualPoint
		dual, c.Drift = correctedDual(r, x, g, stats, fix)
		// The correction has multiplied each row's θ by between this and 1.
		minMultiplier := (1 - fix.epsilon) / (1 + fix.epsilon)
		c.Gap, c.Shrink = dual.gap(stats, minMultiplier, c.Gap)
	}
	if !g.Estimated {
		c.Rounding = p.scoreGap(stats, len(x))
	}
	return p.conclude(c)
}

// CertifyNewton is Certify for the dual point of Newton's step from x: the rows'
// slopes as the quadratic model has them after that step. Its gradient g meets the
// optimality conditions on the working set, so it needs no correction and gives a gap
// even without any penalty. That gap is about the decrease that the step promises.
// exact says that the step solved the model.
func (p *Problem) CertifyNewton(r *Regulariser, x []float64, g Gradient, stats GapStats, exact bool) Certificate {
	// The step is rounded, by more the worse the columns are conditioned. So the
	// gap is taken to be this much larger.
	const safety = 2
	c := Certificate{Objective: stats.Loss + r.Value(x), Rounding: p.scoreGap(stats, len(x))}
	c.Gap = c.Objective
	if stats.Unsmoothed != nil {
		c.Unsmoothed = new(p.unsmoothed().CertifyNewton(r, x, g, stats.unsmoothed(), exact))
	}
	if exact && stats.NewlyFixed == 0 && stats.Excess < 1 {
		multiplier := 1 / (1 + stats.Excess)
		dual := dualPoint{r, x, make([]float64, len(x)), make([]float64, len(x)), g.Inactive, g.InactiveError}
		sparse.Axpy(dual.g, multiplier, g.Value)
		gap, _ := dual.gap(stats, multiplier, c.Gap)
		c.Gap = min(safety*gap, c.Gap)
	}
	return p.conclude(c)
}

// conclude adds the allowances for rounding to a certificate's Gap, and sets its Error.
func (p *Problem) conclude(c Certificate) Certificate {
	c.Gap = max(c.Gap, 0) + c.Rounding + ObjectiveRounding*c.Objective
	c.Error = p.RelativeGap(c.Gap, c.Objective)
	return c
}

// scoreGap estimates what the objective loses to the rounding of the scores, at a
// point with up to that many non-zeros. The errors are nearly independent, so under a
// smooth loss the first-order term averages out.
func (p *Problem) scoreGap(stats GapStats, nonzeros int) float64 {
	e, slope, rows := stats.ScoreError, math.Sqrt(stats.SlopeSquare), float64(p.Rows)
	traits := p.Loss.Traits()
	if !traits.Bounded() {
		// A row for each non-zero lies on the kink, whatever its slope.
		return e * max(slope, min(float64(nonzeros)/rows, 1))
	}
	curvature := traits.MaxCurvature
	if traits.Link == loss.Logit {
		curvature = min(curvature, slope*math.Exp(min(e, maxExponent)))
	}
	return e*slope/math.Sqrt(rows) + curvature*e*e/2
}

// resolution is the least singular value, beside the largest, that the columns are
// taken to have where there is only the gradient to go by.
const resolution = 1e-10

// IsBounded reports whether a certificate's Error comes from its Gap, and not from the gradient.
func (p *Problem) IsBounded(c Certificate) bool {
	return p.HasGap() || p.RelativeGap(c.Gap, c.Objective) < 1
}

// ProvedError returns a certificate's Error as a relative distance from the optimum.
// Where it has no gap, that is what Newton's decrement would be at the resolution.
func (p *Problem) ProvedError(c Certificate) float64 {
	if p.HasGap() {
		return c.Error
	}
	proved := p.RelativeGap(c.Gap, c.Objective)
	if c.Gap >= c.Objective && c.Error != proved {
		proved = min(proved, math.Pow(c.Error/resolution, 2))
	}
	return proved
}

// ProvingStationarity returns the relative size of gradient whose ProvedError is tol.
func ProvingStationarity(tol float64) float64 { return resolution * math.Sqrt(tol) }

// ProvesZero is the Gap Safe test (Fercoq, "Coordinate descent methods for
// non-differentiable convex optimisation problems", 4.1) for the block that starts
// at first. The dual optimum lies within √(2·L·gap) of any dual point, so a block
// whose gradient stays below l1 over that whole ball is zero at the optimum.
//
// gradientNorm bounds the block's gradient, c.Drift included, and columnNorm the
// spectral norm of its columns. The loss's curvature L must be bounded.
func (p *Problem) ProvesZero(c Certificate, first space.Coordinate, gradientNorm, columnNorm float64) bool {
	return c.Shrink*gradientNorm+math.Sqrt(2*p.Loss.Traits().MaxCurvature*c.Gap)*columnNorm < p.L1*p.Factor(first)
}

// gradientScale returns the root mean squares of the slopes and of the largest
// column. Their product bounds every coordinate of the gradient.
func (p *Problem) gradientScale(stats GapStats) (slope, column float64) {
	return max(math.Sqrt(stats.SlopeSquare), minRelativeSlope*p.scale), cmp.Or(math.Sqrt(stats.ColumnSquare), 1)
}

// stationarity returns the largest violation of the optimality conditions,
// relative to the largest that a gradient coordinate could be with these slopes.
func (p *Problem) stationarity(r *Regulariser, x []float64, g Gradient, stats GapStats) float64 {
	slope, column := p.gradientScale(stats)
	if slope == 0 {
		return 0
	}
	// A proximal gradient step shows the violations, whatever the penalty.
	step, y := 1/(column*column), slices.Clone(x)
	sparse.Axpy(y, -step, g.Value)
	r.Prox(y, step)
	worst := 0.0
	for k := range y {
		violation := math.Abs(y[k]-x[k]) / step
		if g.Error != nil {
			violation += g.Error[k]
		}
		if k < r.penalised {
			violation /= column
		}
		worst = max(worst, violation)
	}
	for _, b := range g.Inactive {
		worst = max(worst, (b.Norm+b.SqrtSize*g.InactiveError-r.l1*b.Factor)/column)
	}
	return worst / slope
}

// GradientTolerance returns an error in each of n gradient coordinates that is
// small beside a certificate with that relative error and objective. It leaves
// out what l1 allows, and so is zero where the gap rests on l1 alone.
func (p *Problem) GradientTolerance(relative, objective float64, n int, stats GapStats) float64 {
	// Errors of e add about n·e²/(2·l2) to the gap, or e to the gradient criterion.
	// These are the parts of the relative error that may go to them.
	const gapShare, gradientShare = 0.05, 0.1
	if p.Spec.L2 > 0 {
		return math.Sqrt(gapShare * p.Spec.L2 * relative * objective / float64(max(n, 1)))
	}
	if p.HasGap() {
		return 0
	}
	slope, column := p.gradientScale(stats)
	return gradientShare * relative * slope * min(column, 1)
}

// LambdaMaxMargin, times the result of LambdaMax, is an l1 that gives all zeros in spite of rounding.
const LambdaMaxMargin = 1 + 1e-12

// LambdaMax returns the smallest l1 at which a point where P is zero is optimal,
// given its exact gradient g on a working set.
func (p *Problem) LambdaMax(index []space.Coordinate, g []float64) float64 {
	r := p.WithL1(1).RegulariserOn(index)
	d := dualPoint{r: r, g: slices.Clone(g), errorBound: make([]float64, len(g))}
	// P does not resist a move along its null space, so that part of g counts for nothing.
	for _, direction := range p.Penalty.NullSpace() {
		places, mean := space.Places(direction, index), 0.0
		for _, k := range places {
			mean += g[k] / float64(len(places))
		}
		for _, k := range places {
			d.g[k] -= mean
		}
	}
	lambdaMax := 0.0
	for lo, hi := range r.penalisedBlocks() {
		if threshold := r.Threshold(lo); threshold > 0 {
			lambdaMax = max(lambdaMax, d.norm(lo, hi)/threshold)
		}
	}
	return lambdaMax
}
