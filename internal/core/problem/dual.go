package problem

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/sparse"
)

// dualPoint is a dual point as the regulariser sees it: by its gradient g, which
// is known to within errorBound, at the primal point x.
type dualPoint struct {
	r                *Regulariser
	x, g, errorBound []float64
	inactive         []InactiveBlock
	inactiveError    float64
}

// correctedDual returns the dual point after a correction, and a bound on how far
// that moves any coordinate of the gradient.
func correctedDual(r *Regulariser, x []float64, g Gradient, stats GapStats, fix correction) (d dualPoint, drift float64) {
	// This bound is the Cauchy-Schwarz inequality. Dividing θ by 1 + ε, so that no
	// row's multiplier is above 1, adds ε times the gradient.
	drift = fix.change * math.Sqrt(stats.ColumnSquare)
	d = dualPoint{r, x, g.Value, make([]float64, r.penalised), g.Inactive, g.InactiveError + drift}
	for k := range d.errorBound {
		d.errorBound[k] = drift + fix.epsilon*math.Abs(g.Value[k])
		if g.Error != nil {
			d.errorBound[k] += g.Error[k]
		}
	}
	if len(r.large) > 0 {
		d.g = slices.Clone(g.Value)
	}
	for u, k := range r.large {
		corrected := stats.corrected(u, fix.v)
		d.g[k] = corrected / (1 + fix.epsilon)
		d.errorBound[k] = 0
		drift = max(drift, math.Abs(corrected-stats.Sum[u]))
	}
	return d, drift
}

// norm bounds the dual norm of the gradient in the block at places lo up to hi.
func (d dualPoint) norm(lo, hi int) float64 {
	if !d.r.Grouped() {
		if d.r.nonNegative {
			return d.errorBound[lo] - d.g[lo]
		}
		return d.errorBound[lo] + math.Abs(d.g[lo])
	}
	g := d.g[lo:hi]
	if d.r.nonNegative {
		g = slices.Clone(g)
		for k := range g {
			g[k] = min(g[k], 0)
		}
	}
	return d.r.penalty.DualNorm(g, d.errorBound[lo:hi])
}

// shrunkGap returns the regulariser's share of the gap, r(x) + s·x·g, at the largest
// s up to 1 for which r*(−s·g) vanishes, and that s.
func (d dualPoint) shrunkGap() (gap, s float64) {
	if d.r.l2 > 0 && len(d.r.penalty.NullSpace()) > 0 {
		// With l2 the null space is not among the free directions, so g is not orthogonal to it.
		return d.r.Value(d.x), 0
	}
	s, inner := 1.0, 0.0
	for lo, hi := range d.r.penalisedBlocks() {
		threshold := d.r.Threshold(lo)
		if threshold == 0 && d.r.l2 == 0 && !d.r.nonNegative {
			continue // a free direction: the corrected gradient is zero here
		}
		if norm := d.norm(lo, hi); norm*s > threshold {
			s = threshold / norm
		}
		for k := lo; k < hi; k++ {
			inner += d.x[k]*d.g[k] + math.Abs(d.x[k])*d.errorBound[k]
		}
	}
	for _, b := range d.inactive {
		if norm := b.Norm + b.SqrtSize*d.inactiveError; norm*s > d.r.l1*b.Factor {
			s = d.r.l1 * b.Factor / norm
		}
	}
	return d.r.Value(d.x) + s*inner, s
}

// conjugateGap returns the regulariser's share of the gap, r(x) + x·g + r*(−g),
// which l2 keeps finite. The conjugate is (l2/2)·‖y‖², y being the minimiser of
// r(y) + y·g. As a function of g that share has gradient x − y and curvature at
// most 1/l2, which bounds what the error in g can add.
func (d dualPoint) conjugateGap() float64 {
	r, gap := d.r, 0.0
	thresholds := r.penalty.Traits().Thresholds
	if !r.Grouped() {
		return d.elementwiseGap() + d.inactiveGap()
	}
	y := make([]float64, r.penalised)
	for lo, hi := range r.penalisedBlocks() {
		x, y := d.x[lo:hi], y[lo:hi]
		if thresholds && penalty.Length(x) == 0 {
			excess := max(d.norm(lo, hi)-r.Threshold(lo), 0)
			gap += excess * excess / (2 * r.l2)
			continue
		}
		for k := range y {
			y[k] = -d.g[lo+k] / r.l2
		}
		r.clip(y)
		r.penalty.Prox(y, r.Threshold(lo)/r.l2)
		gap += r.blockValue(x, lo) + sparse.Dot(x, d.g[lo:hi]) + r.l2/2*sparse.Dot(y, y)
		sparse.Axpy(y, -1, x)
		errorBound := penalty.Length(d.errorBound[lo:hi])
		gap += errorBound * (penalty.Length(y) + errorBound/(2*r.l2))
	}
	return gap + d.inactiveGap()
}

// elementwiseGap is conjugateGap on the working set, for blocks of one coordinate.
func (d dualPoint) elementwiseGap() (gap float64) {
	r, inverse := d.r, 1/d.r.l2
	for k, x := range d.x[:r.penalised] {
		if x == 0 {
			excess := max(d.norm(k, k+1)-r.Threshold(k), 0)
			gap += excess * excess * inverse / 2
			continue
		}
		y, errorBound := r.softThreshold(-d.g[k], r.Threshold(k))*inverse, d.errorBound[k]
		gap += r.elementValue(x, k) + x*d.g[k] + r.l2/2*y*y + errorBound*(math.Abs(y-x)+errorBound*inverse/2)
	}
	return gap
}

// inactiveGap is conjugateGap outside the working set.
func (d dualPoint) inactiveGap() (gap float64) {
	for _, b := range d.inactive {
		excess := max(b.Norm+b.SqrtSize*d.inactiveError-d.r.l1*b.Factor, 0)
		gap += b.Count * excess * excess / (2 * d.r.l2)
	}
	return gap
}

// gap returns the smaller of the duality gaps that the dual point gives, shrunk or
// not, and the factor by which it was shrunk. If neither is below limit it returns
// limit and zero. Each row's θ is already between minMultiplier and 1 times that of stats.
func (d dualPoint) gap(stats GapStats, minMultiplier, limit float64) (gap, shrink float64) {
	gap = limit
	shrunk, s := d.shrunkGap()
	shrunk += stats.lossGap(1 - s*minMultiplier)
	if shrunk < gap {
		gap, shrink = shrunk, s
	}
	if d.r.l2 > 0 {
		whole := d.conjugateGap() + stats.lossGap(1-minMultiplier)
		if whole < gap {
			gap, shrink = whole, 1
		}
	}
	return gap, shrink
}
