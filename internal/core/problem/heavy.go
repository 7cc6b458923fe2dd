package problem

import (
	"cmp"
	"math"
	"slices"
)

// largeScale is the root mean square from which a column is heavy.
const largeScale = 100

// IsLarge reports whether a column with that mean square is so large that the
// rounding of its gradient could matter beside l1. The certificate then sets
// the dual point's gradient there outright, as it does for the intercept,
// where for other columns it shrinks the whole dual point to fit.
func IsLarge(square float64) bool { return square > largeScale*largeScale }

// LargestColumns returns the rising positions of the heavy features, as many as the
// certificate can afford, once the scaling is applied.
func (p *Problem) LargestColumns(m Moments, s Scaling) []int {
	if p.Spec.Penalty != Lasso || !p.Spec.Smooth() {
		return nil
	}
	norms := s.Norms(m)
	var heavy []int
	for k, norm := range norms {
		if IsLarge(norm*norm) && p.Factor(m.Position[k]*p.Outputs) > 0 {
			heavy = append(heavy, k)
		}
	}
	slices.SortStableFunc(heavy, func(a, b int) int { return cmp.Compare(norms[b], norms[a]) })
	if len(heavy) > maxFree/p.Outputs {
		// Those left out would spoil the gain, unless they are much lighter.
		heavy = heavy[:maxFree/p.Outputs+1]
		if norms[heavy[0]] < largeScale*norms[heavy[len(heavy)-1]] {
			return nil
		}
		heavy = heavy[:len(heavy)-1]
	}
	for at, k := range heavy {
		heavy[at] = m.Position[k]
	}
	slices.Sort(heavy)
	return heavy
}

// Norms returns the root mean square, after the scaling, of each feature in m.
func (s Scaling) Norms(m Moments) []float64 {
	centre, norms := s.On(m.Position)
	for k, mean := range m.Mean {
		norms[k] *= math.Hypot(math.Sqrt(m.Variance[k]), mean-centre[k])
	}
	return norms
}

// WithLarge returns the same problem with the features at those rising positions marked as heavy.
func (p *Problem) WithLarge(positions []int) *Problem {
	q := *p
	q.large = nil
	for _, position := range positions {
		q.large = append(q.large, Span(position*p.Outputs, (position+1)*p.Outputs)...)
	}
	return &q
}

// IsLargeColumn reports whether the feature at that position is marked as heavy.
func (p *Problem) IsLargeColumn(position int) bool {
	_, found := slices.BinarySearch(p.large, position*p.Outputs)
	return found
}

// gradientTargets returns what the correction should leave of the gradient along each
// direction: zero along the free ones, and for the heavy features, which come
// first, the nearest value that meets the optimality condition.
func (r *Regulariser) gradientTargets(x []float64, e GapStats) []float64 {
	aims := make([]float64, len(e.Sum))
	for u, k := range r.large {
		switch t := r.Threshold(k); {
		case x[k] != 0:
			aims[u] = -math.Copysign(t, x[k]) - r.l2*x[k]
		case r.nonNegative:
			aims[u] = max(e.Sum[u], -t)
		default:
			aims[u] = max(-t, min(e.Sum[u], t))
		}
	}
	return aims
}
