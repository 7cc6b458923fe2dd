package problem

import (
	"cmp"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/space"
)

// largeScale is the root mean square from which a column is large.
const largeScale = 100

// IsLarge reports whether a column with that mean square is so large that the
// rounding of its gradient could matter beside l1. The certificate then sets
// the dual point's gradient there outright, as it does for the intercept.
// For other columns it shrinks the whole dual point to fit.
func IsLarge(square float64) bool { return square > largeScale*largeScale }

// LargestColumns returns the rising positions of the columns that are large after
// the scaling, as many as the certificate can afford.
func (p *Problem) LargestColumns(m Moments, s Scaling) []space.Position {
	if !p.Penalty.Traits().Elementwise || !p.Spec.Smooth() {
		return nil
	}
	norms := s.Norms(m)
	var large []int // places in m
	for k, norm := range norms {
		if IsLarge(norm*norm) && p.Factor(p.Coordinate(m.Position[k], 0)) > 0 {
			large = append(large, k)
		}
	}
	slices.SortStableFunc(large, func(a, b int) int { return cmp.Compare(norms[b], norms[a]) })
	if room := maxFree / p.Outputs; len(large) > room {
		// Those left out would spoil the gain, unless they are much smaller.
		if norms[large[0]] < largeScale*norms[large[room]] {
			return nil
		}
		large = large[:room]
	}
	var positions []space.Position
	for _, k := range large {
		positions = append(positions, m.Position[k])
	}
	slices.Sort(positions)
	return positions
}

// WithLarge returns the same problem with the columns at those rising positions marked as large.
func (p *Problem) WithLarge(positions []space.Position) *Problem {
	q := *p
	q.large = p.Coordinates(positions)
	return &q
}

// IsLargeColumn reports whether the column at that position is marked as large.
func (p *Problem) IsLargeColumn(position space.Position) bool {
	_, found := slices.BinarySearch(p.large, p.Coordinate(position, 0))
	return found
}

// IsLarge reports whether the coordinate at place k is of a column that is marked as large.
func (r *Regulariser) IsLarge(k int) bool {
	_, found := slices.BinarySearch(r.large, k)
	return found
}

// gradientTargets returns what the correction should leave of the gradient along
// each free direction. For the large columns, which come first, that is the
// nearest value that meets the optimality condition. For the rest it is zero.
func (r *Regulariser) gradientTargets(x []float64, stats GapStats) []float64 {
	targets := make([]float64, len(stats.Sum))
	for u, k := range r.large {
		switch t := r.Threshold(k); {
		case x[k] != 0:
			targets[u] = -math.Copysign(t, x[k]) - r.l2*x[k]
		case r.nonNegative:
			targets[u] = max(stats.Sum[u], -t)
		default:
			targets[u] = max(-t, min(stats.Sum[u], t))
		}
	}
	return targets
}
