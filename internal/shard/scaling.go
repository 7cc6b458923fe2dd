package shard

import (
	"slices"

	"github.com/spyglass/spyglass/internal/problem"
)

// Survey returns the moments of every feature that the shard holds, before any scaling.
func (s *Shard) Survey() problem.Moments {
	s.Hold(Fold{})
	m := problem.Moments{
		Weight:   s.total,
		Position: slices.Clone(s.position[:s.features]),
		Mean:     make([]float64, s.features),
		Variance: make([]float64, s.features),
	}
	s.each(s.features, 16, func(lo, hi int) {
		for c := lo; c < hi && s.total > 0; c++ {
			m.Mean[c], m.Variance[c] = s.entries(c).Moments(s.Weight, 1)
		}
	})
	s.Work += int64(2 * len(s.matrix.Row))
	return m
}

// Standardize applies the scaling in every later pass; the stored entries stay
// as they are, and so stay sparse. The shard takes on all the scaling's
// features, because a centred feature is not zero in the rows that lack it.
func (s *Shard) Standardize(scaling problem.Scaling) {
	source := make([]int32, len(scaling.Position))
	c := 0
	for k, position := range scaling.Position {
		for c < s.features && s.position[c] < position {
			c++
		}
		switch {
		case c == s.features || s.position[c] != position:
			source[k] = Absent
		case s.source != nil:
			source[k] = s.source[c]
		default:
			source[k] = int32(c)
		}
	}
	s.position = slices.Concat(scaling.Position, s.position[s.features:])
	s.source, s.features = source, len(source)
	s.centre, s.scale, s.columnSquare = scaling.Centre, scaling.Scale, -1
}
