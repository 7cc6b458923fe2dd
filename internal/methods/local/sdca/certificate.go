package sdca

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

// The duality gap of a point and the slopes θ is a sum of terms that are never negative:
//
//	Σ weight·(ℓ(z) + ℓ*(θ) − θ·z)  +  r(x) + r*(−g) + x·g,  where g = Σ weight·θ·row.
//
// With an intercept θ is first balanced. The scores z and g are summed afresh from the
// rows, so nothing that the updates have lost to rounding can spoil the bound.

const (
	// sumSlack is how many roundings of its terms a coordinate of g is allowed to be off by.
	sumSlack = 8
	// Slopes that must be shrunk to less than minShrink of themselves give no useful bound.
	minShrink = 0.5
)

// certifier holds the buffers of the certificate.
type certifier struct {
	regulariser *problem.Regulariser
	// scores and derivative are by output and row. Each derivative is times its row's weight.
	scores, derivative [][]float64
	// dual is the dual point, packed as the slopes are, and g its gradient.
	dual, g []float64
	// minimiser is that of r(y) + y·g. It is needed only where r has more than l2.
	minimiser []float64
	// beatsZero says that the last dual point gave a bound above zero.
	beatsZero bool
}

func newCertifier(d *design) certifier {
	c := certifier{g: make([]float64, d.length), dual: make([]float64, len(d.rows)*d.outputs)}
	for range d.outputs {
		c.scores = append(c.scores, make([]float64, len(d.rows)))
		c.derivative = append(c.derivative, make([]float64, len(d.rows)))
	}
	return c
}

// certify returns the problem's form of the point, its certificate with the slopes as the
// dual point, and the loss's share of that gap.
func (s *solver) certify(at point) (x space.Point, c problem.Certificate, lossGap float64) {
	for i := range s.rows {
		copy(s.dual[i*s.outputs:], s.slopes(i))
	}
	if s.problem.Intercept {
		s.conjugate.balance(s.dual, s.shard.Target, s.shard.Weight)
	}
	var meanLoss float64
	var stats problem.GapStats
	s.shard.Together(func() {
		meanLoss = s.evaluate(at)
		lossGap = s.lossGap(1)
	}, func() {
		stats.SlopeSquare = s.sumGradient()
		x, stats.ScoreError = s.toProblem(at)
	})
	s.shard.Work += int64((2*s.entries+2*local.UpdateWork*len(s.rows))*s.outputs + 4*s.length)

	// A coordinate of g is off by at most its column's part of this, in the Euclidean norm.
	errorBound := sumSlack * unitRounding * math.Sqrt(stats.SlopeSquare) * math.Sqrt(s.meanSquare)
	coefficients := at.x[s.first:]
	penalty, penaltyGap := s.penaltyGap(coefficients, errorBound)
	gap := lossGap + penaltyGap
	if s.problem.L1 > 0 && penaltyGap > lossGap {
		gap = min(gap, s.shrunkGap(coefficients, penalty, errorBound))
	}
	c = s.problem.CertifyGiven(meanLoss+penalty, gap, stats, len(x.Index))
	s.beatsZero = gap < c.Objective
	return x, c, lossGap
}

// evaluate sets the scores and the derivatives to those of the point, and returns the mean loss.
func (s *solver) evaluate(at point) float64 {
	z, zero := make([]float64, s.outputs), local.IsZero(at.x)
	for i := range s.rows {
		if r := &s.rows[i]; !zero {
			r.dots(z, at.x)
		}
		for k, b := range at.intercept {
			s.scores[k][i] = z[k] + b
		}
	}
	return s.problem.Loss.Eval(loss.Batch{Score: s.scores, Target: s.shard.Target, Weight: s.shard.Weight}, s.derivative)
}

// takeDerivatives sets the slopes to the loss's derivatives at the point.
func (s *solver) takeDerivatives(at point) {
	s.evaluate(at)
	s.shard.Work += int64(s.entries * s.outputs)
	for i, w := range s.shard.Weight {
		if w > 0 {
			theta := s.slopes(i)
			for k := range theta {
				theta[k] = s.derivative[k][i] / w
			}
		}
	}
}

// lossGap returns the loss's share of the gap, for the dual point times shrink.
func (s *solver) lossGap(shrink float64) (sum float64) {
	theta, z := make([]float64, s.outputs), make([]float64, s.outputs)
	for i, w := range s.shard.Weight {
		if w > 0 {
			for k := range z {
				theta[k], z[k] = shrink*s.dual[i*len(z)+k], s.scores[k][i]
			}
			sum += w * s.conjugate.gap(theta, z, s.shard.Target[i])
		}
	}
	return sum
}

// sumGradient sets g, and returns the mean of the dual point's squared slopes.
func (s *solver) sumGradient() (slopeSquare float64) {
	clear(s.g)
	scaled := make([]float64, s.outputs)
	for i := range s.rows {
		r := &s.rows[i]
		for k, slope := range s.dual[i*len(scaled):][:len(scaled)] {
			scaled[k] = r.weight * slope
			slopeSquare += scaled[k] * slope
		}
		if !local.IsZero(scaled) {
			r.addTo(s.g, scaled)
		}
	}
	return slopeSquare
}

// penaltyGap returns r(x), and r's share of the gap. That share is r(x) − r(y) + (x − y)·g,
// y being the minimiser. As a function of g it has gradient x − y and curvature at
// most 1/l2, which bounds what the error in g can add.
func (s *solver) penaltyGap(x []float64, errorBound float64) (penalty, gap float64) {
	g, l2, square := s.g[s.first:], s.problem.Spec.L2, 0.0
	if s.problem.L1 == 0 && !s.problem.Spec.NonNegative {
		step := 1 / l2
		for k, value := range x {
			square += (value + step*g[k]) * (value + step*g[k])
		}
		penalty, gap = l2/2*sparse.Dot(x, x), l2/2*square
	} else {
		y := append(s.minimiser[:0], g...)
		for k := range y {
			y[k] /= -l2
		}
		withoutL2(s.design, s.problem).Prox(y, 1/l2)
		for k, value := range x {
			gap += (value - y[k]) * g[k]
			square += (value - y[k]) * (value - y[k])
		}
		s.minimiser = y
		penalty, gap = s.regulariser.Value(x), max(gap+s.regulariser.Change(y, x), l2/2*square)
	}
	return penalty, gap + errorBound*(math.Sqrt(square)+errorBound/(2*l2))
}

// shrunkGap returns the gap of the dual point shrunk until r*(−g) vanishes. Where l2 is
// tiny beside l1, that is far the smaller.
func (s *solver) shrunkGap(x []float64, penalty, errorBound float64) float64 {
	g, shrink := s.g[s.first:], 1.0
	for lo := 0; lo < len(g); _, lo = s.regulariser.Block(lo) {
		if norm := s.regulariser.GradientNorm(g, lo) + errorBound; shrink*norm > s.regulariser.Threshold(lo) {
			shrink = s.regulariser.Threshold(lo) / norm
		}
	}
	if shrink < minShrink {
		return math.Inf(1)
	}
	return s.lossGap(shrink) + penalty + shrink*sparse.Dot(x, g) + errorBound*math.Sqrt(sparse.Dot(x, x))
}
