package problem

import (
	"slices"
	"sort"
)

// Space numbers the coefficients. Features take positions 0 up to Features,
// in the order of their indices except that the features of listed groups come
// first, group by group; the intercept takes position Features. Position p and
// output k make coordinate p·Outputs + k. So every group is a run of
// consecutive coordinates, and the intercepts come last.
type Space struct {
	Features  int
	Outputs   int
	Intercept bool

	base     uint32
	listed   []uint32 // the listed features by position
	sorted   []uint32 // the same, rising
	position []int    // the position of each of sorted
}

// Penalised returns the number of coordinates that are not intercepts.
func (s Space) Penalised() int { return s.Features * s.Outputs }

// Size returns the number of coordinates.
func (s Space) Size() int {
	if s.Intercept {
		return s.Penalised() + s.Outputs
	}
	return s.Penalised()
}

// Reordered reports whether positions differ in order from feature indices.
func (s Space) Reordered() bool { return len(s.listed) > 0 }

// Position returns the position of the feature with that index in the data.
func (s Space) Position(feature uint32) int {
	if len(s.sorted) == 0 {
		return int(feature - s.base)
	}
	before, found := slices.BinarySearch(s.sorted, feature)
	if found {
		return s.position[before]
	}
	return len(s.listed) + int(feature-s.base) - before
}

// Feature is the inverse of Position.
func (s Space) Feature(position int) uint32 {
	if position < len(s.listed) {
		return s.listed[position]
	}
	rank := position - len(s.listed)
	before := sort.Search(len(s.sorted), func(k int) bool { return int(s.sorted[k]-s.base)-k > rank })
	return s.base + uint32(rank+before)
}

// CountPenalised counts the coordinates among the rising indices that are not intercepts.
func (s Space) CountPenalised(index []int) int {
	n, _ := slices.BinarySearch(index, s.Penalised())
	return n
}

// list moves the given features, all different, to the front.
func (s *Space) list(features []uint32) {
	s.listed, s.sorted = features, slices.Sorted(slices.Values(features))
	s.position = make([]int, len(features))
	for position, feature := range features {
		k, _ := slices.BinarySearch(s.sorted, feature)
		s.position[k] = position
	}
}
