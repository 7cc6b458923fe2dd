package shard

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
)

// ColumnMoments returns the moments, before any scaling, of every feature that the
// shard holds, or only of those that lie far from zero or are large.
func (s *Shard) ColumnMoments(all bool) problem.Moments {
	s.HoldOut(Fold{})
	m := problem.Moments{Weight: s.total}
	for c := range s.features {
		entries := s.entries(c)
		// A column that is at most half full cannot lie far from zero.
		if !all && 2*entries.Len() <= len(s.Weight) && !slices.ContainsFunc(entries.Values(), func(a float64) bool { return problem.IsLarge(a * a) }) {
			continue
		}
		mean, variance := entries.Moments(s.Weight, s.weightSum())
		s.Work += int64(2 * entries.Len())
		if all || problem.FarFromZero(mean, variance) || problem.IsLarge(variance+mean*mean) {
			m.Position, m.Mean, m.Variance = append(m.Position, s.position[c]), append(m.Mean, mean), append(m.Variance, variance)
		}
	}
	return m
}

// Standardize applies the scaling in every later pass; the stored entries stay
// as they are, and so stay sparse. The shard takes on all the scaling's
// features, because a centred feature is not zero in the rows that lack it.
func (s *Shard) Standardize(scaling problem.Scaling) {
	positions := space.Merge(s.position[:s.features], scaling.Position)
	source, c := make([]int32, len(positions)), 0
	for k, position := range positions {
		source[k] = noColumn
		if c < s.features && s.position[c] == position {
			source[k] = int32(c)
			if s.source != nil {
				source[k] = s.source[c]
			}
			c++
		}
	}
	s.centre, s.scale = scaling.On(positions)
	s.Problem = s.Problem.WithLarge(scaling.Large)
	s.position = slices.Concat(positions, s.position[s.features:])
	s.source, s.features = source, len(source)
	s.columnSquare = -1
}
