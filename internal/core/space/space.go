// Package space numbers a problem's coefficients. Four kinds of number are in use:
//
//   - A feature, a uint32, is an index as the data file writes it.
//   - A [Position] is a feature's rank in the problem's own order.
//   - A [Coordinate] is one coefficient: a position and an output.
//   - A shard.Local is a coordinate among those whose features one shard holds.
//
// A plain int is a place: an index into a slice that is packed as some list of
// coordinates is.
package space

import (
	"slices"
	"sort"

	"github.com/spyglass/spyglass/sparse"
)

// Position is a feature's rank, from 0. Features keep the order of their indices,
// except that those of listed groups come first, group by group. The intercept
// comes after them all.
type Position int

// Coordinate is position·Outputs + output. So every group is a run of
// consecutive coordinates, and the intercepts come last.
type Coordinate int

// Point is a sparse vector of coefficients.
type Point = sparse.Vector[Coordinate]

// Space is the numbering of one problem.
type Space struct {
	Features  int
	Outputs   int
	Intercept bool
	// Base is the lowest feature index, 0 or 1.
	Base uint32

	listed   []uint32   // the listed features by position
	sorted   []uint32   // the same, rising
	position []Position // the position of each of sorted
}

// Penalised returns the number of coordinates that are not intercepts.
func (s *Space) Penalised() int { return s.Features * s.Outputs }

// Size returns the number of coordinates.
func (s *Space) Size() int {
	if s.Intercept {
		return s.Penalised() + s.Outputs
	}
	return s.Penalised()
}

// All returns every coordinate.
func (s *Space) All() []Coordinate { return Span(0, Coordinate(s.Size())) }

// Intercepts returns the intercepts' coordinates, if there are any.
func (s *Space) Intercepts() []Coordinate {
	return Span(Coordinate(s.Penalised()), Coordinate(s.Size()))
}

// IsIntercept reports whether c is an intercept.
func (s *Space) IsIntercept(c Coordinate) bool { return int(c) >= s.Penalised() }

// InterceptPosition returns the position after those of the features.
func (s *Space) InterceptPosition() Position { return Position(s.Features) }

// Coordinate returns the coordinate of a position and an output.
func (s *Space) Coordinate(position Position, output int) Coordinate {
	return Coordinate(int(position)*s.Outputs + output)
}

// Coordinates returns those of every output of the positions.
func (s *Space) Coordinates(positions []Position) []Coordinate {
	var index []Coordinate
	for _, position := range positions {
		for output := range s.Outputs {
			index = append(index, s.Coordinate(position, output))
		}
	}
	return index
}

// Split is the inverse of Coordinate.
func (s *Space) Split(c Coordinate) (position Position, output int) {
	if s.Outputs == 1 {
		return Position(c), 0 // the usual case, without a division
	}
	return Position(int(c) / s.Outputs), int(c) % s.Outputs
}

// Reordered reports whether positions differ in order from feature indices.
func (s *Space) Reordered() bool { return len(s.listed) > 0 }

// Position returns the position of the feature with that index in the data.
func (s *Space) Position(feature uint32) Position {
	if len(s.sorted) == 0 {
		return Position(feature - s.Base)
	}
	before, found := slices.BinarySearch(s.sorted, feature)
	if found {
		return s.position[before]
	}
	return Position(len(s.listed) + int(feature-s.Base) - before)
}

// Feature is the inverse of Position.
func (s *Space) Feature(position Position) uint32 {
	if int(position) < len(s.listed) {
		return s.listed[position]
	}
	rank := int(position) - len(s.listed)
	before := sort.Search(len(s.sorted), func(k int) bool { return int(s.sorted[k]-s.Base)-k > rank })
	return s.Base + uint32(rank+before)
}

// CountPenalised counts the rising coordinates that are not intercepts.
func (s *Space) CountPenalised(index []Coordinate) int {
	n, _ := slices.BinarySearch(index, Coordinate(s.Penalised()))
	return n
}

// MoveToFront gives the features, all different, the first positions.
func (s *Space) MoveToFront(features []uint32) {
	s.listed = features
	s.sorted = slices.Sorted(slices.Values(features))
	s.position = make([]Position, len(features))
	for position, feature := range features {
		k, _ := slices.BinarySearch(s.sorted, feature)
		s.position[k] = Position(position)
	}
}
