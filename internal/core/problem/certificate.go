package problem

import (
	"cmp"
	"math"
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

// CertifyWork is the cost of Certify for each coordinate, in the units of shard.Shard.Work.
const CertifyWork = 8

// Certificate says how good a point is.
type Certificate struct {
	Objective float64 `json:"objective"`
	// Gap is an upper bound on Objective less the optimum. Where the problem
	// has no duality gap it is Objective itself, since no loss is below zero.
	Gap float64 `json:"gap"`
	// Error is what the tolerance is compared with: Gap over Objective, or the
	// relative size of the gradient where there is no duality gap.
	Error float64 `json:"error"`
	// The gradient of the dual point is Shrink times a vector within Drift, in
	// each coordinate, of the loss's gradient or a shorter multiple of it.
	Shrink, Drift float64 `json:"-"`
}

// Gradient is what is known of the mean loss's gradient at a point.
type Gradient struct {
	// Value lies within Error of the truth at each place of the penalty. A nil
	// Error means exactly.
	Value, Error []float64
	// Inactive describes every other penalised coordinate. The point is zero there,
	// and each coordinate's estimate is within IdleError of the truth.
	Inactive      []InactiveBlock
	InactiveError float64
}

// InactiveBlock is one block, or several alike, outside the penalty's list.
type InactiveBlock struct {
	First    int     // its first coordinate
	Norm     float64 // the norm of the gradient's estimate, less what the sign constraint absorbs
	SqrtSize float64 // the square root of its size
	Factor   float64
	Count    float64
}

// HasGap reports whether the problem has a duality gap to stop on. It has none
// where coefficients can grow without any penalty, unless they are few.
func (p *Problem) HasGap() bool {
	return p.Spec.L2 > 0 || p.L1 > 0 && (len(p.unpenalised) == 0 || len(p.unpenalised) <= maxFree && !p.Spec.NonNegative)
}

// Certify bounds how far x, packed as r is, lies above the optimum. The dual
// point is each row's derivative θ, corrected to be orthogonal to the free
// directions and then, if that gives the smaller gap, shrunk until the l1 term
// alone makes it feasible. docs/certificate.md derives the bound.
func (p *Problem) Certify(r *Regulariser, x []float64, g Gradient, e GapStats) Certificate {
	c := Certificate{Objective: e.Loss + r.Value(x)}
	c.Gap = c.Objective
	if !p.HasGap() {
		c.Error = p.stationarity(r, x, g, e)
		if e.FenchelYoung.Constant > 0 {
			// The gradient says nothing unless θ is nearly a subgradient.
			c.Error = max(c.Error, e.FenchelYoung.Constant/max(c.Objective, 1e-4*p.scale))
		}
		return c
	}
	if moved, v := e.correction(r.gradientTargets(x, e)); moved < 1 {
		// The correction moves any gradient coordinate by at most drift, by the
		// Cauchy-Schwarz inequality; dividing by 1+moved then keeps every row's
		// multiplier between least and 1.
		drift := moved * math.Sqrt(e.SlopeSquare*e.ColumnSquare)
		c.Drift = drift
		least := (1 - moved) / (1 + moved)
		errorBound := make([]float64, r.penalised)
		for k := range errorBound {
			errorBound[k] = drift + moved*math.Abs(g.Value[k])
			if g.Error != nil {
				errorBound[k] += g.Error[k]
			}
		}
		dual := dualPoint{r, x, g.Value, errorBound, g.Inactive, g.InactiveError + drift}
		if len(r.large) > 0 {
			dual.g = slices.Clone(g.Value)
		}
		for u, k := range r.large {
			dual.g[k], errorBound[k] = e.corrected(u, v)/(1+moved), 0
			c.Drift = max(c.Drift, math.Abs(e.corrected(u, v)-e.Sum[u]))
		}
		gap, shrink := dual.shrunk()
		gap += e.lossGap(1 - shrink*least)
		if gap < c.Gap {
			c.Gap, c.Shrink = gap, shrink
		}
		if r.l2 > 0 {
			if gap := dual.smoothed() + e.lossGap(1-least); gap < c.Gap {
				c.Gap, c.Shrink = gap, 1
			}
		}
	}
	c.Gap = max(c.Gap, 0) + 4e-16*c.Objective // the objective's own rounding
	c.Error = p.RelativeGap(c.Gap, c.Objective)
	return c
}

// RelativeGap returns gap over objective. An objective that is only the
// rounding of the targets counts as solved.
func (p *Problem) RelativeGap(gap, objective float64) float64 {
	if gap <= 1e-24*p.scale*p.scale {
		return 0
	}
	return gap / objective
}

// lossGap bounds the loss's share of the gap when θ shrinks by the fraction t.
func (e GapStats) lossGap(t float64) float64 {
	return e.FenchelYoung.Constant + t*min(e.Loss, e.FenchelYoung.Linear+t*e.FenchelYoung.Quadratic)
}

// dualPoint is the gradient that belongs to the corrected θ, known to within slop.
type dualPoint struct {
	r          *Regulariser
	x, g, slop []float64
	idle       []InactiveBlock
	idleSlop   float64
}

// pull bounds the dual norm of the gradient in the block at places lo up to hi.
func (d dualPoint) pull(lo, hi int) float64 {
	if d.r.start == nil {
		if d.r.nonNegative {
			return d.slop[lo] - d.g[lo]
		}
		return d.slop[lo] + math.Abs(d.g[lo])
	}
	g := d.g[lo:hi]
	if d.r.nonNegative {
		g = slices.Clone(g)
		for k := range g {
			g[k] = min(g[k], 0)
		}
	}
	return d.r.norm.dual(g, d.slop[lo:hi])
}

// shrunk returns the penalty's share of the gap, r(x) + s·x·g, at the largest
// s up to 1 for which r*(−s·g) vanishes, and that s.
func (d dualPoint) shrunk() (gap, s float64) {
	if _, tv := d.r.norm.(variation); tv && d.r.l2 > 0 {
		return d.r.Value(d.x), 0 // nothing has made the gradient sum to zero
	}
	s, inner := 1.0, 0.0
	for lo, hi := 0, 0; lo < d.r.penalised; lo = hi {
		_, hi = d.r.Block(lo)
		threshold := d.r.Threshold(lo)
		if threshold == 0 && d.r.l2 == 0 {
			continue // a free direction: the corrected gradient is zero here
		}
		if pull := d.pull(lo, hi); pull*s > threshold {
			s = threshold / pull
		}
		for k := lo; k < hi; k++ {
			inner += d.x[k]*d.g[k] + math.Abs(d.x[k])*d.slop[k]
		}
	}
	for _, b := range d.idle {
		if pull := b.Norm + b.SqrtSize*d.idleSlop; pull*s > d.r.l1*b.Factor {
			s = d.r.l1 * b.Factor / pull
		}
	}
	return d.r.Value(d.x) + s*inner, s
}

// smoothed returns the penalty's share of the gap, r(x) + x·g + r*(−g), which
// l2 keeps finite. The conjugate is (l2/2)·‖y‖², y being the minimiser of
// r(y) + y·g. That share has gradient x − y and curvature at most 1/l2 in g,
// which bounds what the slop can add.
func (d dualPoint) smoothed() float64 {
	r, gap := d.r, 0.0
	y := make([]float64, r.penalised)
	for lo, hi := 0, 0; lo < r.penalised; lo = hi {
		_, hi = r.Block(lo)
		x, y, errorBound := d.x[lo:hi], y[lo:hi], euclidean{}.value(d.slop[lo:hi])
		if _, tv := r.norm.(variation); !tv && (euclidean{}).value(x) == 0 {
			over := max(d.pull(lo, hi)-r.Threshold(lo), 0)
			gap += over * over / (2 * r.l2)
			continue
		}
		for k := range y {
			y[k] = -d.g[lo+k] / r.l2
		}
		r.clip(y)
		r.norm.shrink(y, r.Threshold(lo)/r.l2)
		gap += r.blockValue(x, lo) + sparse.Dot(x, d.g[lo:hi]) + r.l2/2*sparse.Dot(y, y)
		sparse.Axpy(y, -1, x)
		gap += errorBound * (euclidean{}.value(y) + errorBound/(2*r.l2))
	}
	for _, b := range d.idle {
		over := max(b.Norm+b.SqrtSize*d.idleSlop-r.l1*b.Factor, 0)
		gap += b.Count * over * over / (2 * r.l2)
	}
	return gap
}

// gradientScale returns the root mean squares of the slopes and of the largest
// column. Their product bounds every coordinate of the gradient.
func (p *Problem) gradientScale(e GapStats) (slope, column float64) {
	return max(math.Sqrt(e.SlopeSquare), 1e-4*p.scale), cmp.Or(math.Sqrt(e.ColumnSquare), 1)
}

// stationarity returns the largest violation of the optimality conditions,
// relative to the largest that a gradient coordinate could be with these slopes.
func (p *Problem) stationarity(r *Regulariser, x []float64, g Gradient, e GapStats) float64 {
	slope, column := p.gradientScale(e)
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

// GradientTolerance returns an error in each of n gradient coordinates that is small
// beside a certificate with that Error and Objective, leaving l1 aside.
func (p *Problem) GradientTolerance(relative, objective float64, n int, e GapStats) float64 {
	if p.Spec.L2 > 0 {
		return math.Sqrt(0.05 * p.Spec.L2 * relative * objective / float64(max(n, 1)))
	}
	if p.HasGap() {
		return 0
	}
	slope, column := p.gradientScale(e)
	return 0.1 * relative * slope * min(column, 1)
}

// LambdaMax returns the smallest l1 at which a point with that exact gradient,
// packed as r is and zero wherever it is penalised, is optimal. Under total
// variation it is the smallest that opens no jump.
func (p *Problem) LambdaMax(index []int, g []float64) float64 {
	r := p.WithL1(1).RegulariserOn(index)
	d := dualPoint{r: r, g: slices.Clone(g), slop: make([]float64, len(g))}
	if p.Spec.Penalty == TotalVariation {
		for first := range p.Outputs {
			mean := 0.0
			for k := first; k < r.penalised; k += p.Outputs {
				mean += g[k] / float64(p.Features)
			}
			for k := first; k < r.penalised; k += p.Outputs {
				d.g[k] -= mean
			}
		}
	}
	ceiling := 0.0
	for lo, hi := 0, 0; lo < r.penalised; lo = hi {
		_, hi = r.Block(lo)
		if r.Threshold(lo) > 0 {
			ceiling = max(ceiling, d.pull(lo, hi)/r.Threshold(lo))
		}
	}
	return ceiling
}
