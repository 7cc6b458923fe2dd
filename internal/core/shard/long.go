package shard

import "slices"

// A list that is too long to keep, as that of a dense solution is, has mostly short columns.
// Going through the matrix in its own order is then far faster than finding each of them.

// isLong reports whether passes on a list should go through the whole matrix.
func (s *Shard) isLong(local []Local) bool {
	// To find a column costs about as much as to pass over this many.
	const findingCost = 4
	return len(local) > s.listSize() && findingCost*len(local) > s.Len() && s.Problem.Outputs == 1 && s.centred == nil
}

// byColumn returns a vector with a place for each local coordinate, or each of the matrix's
// columns. It is valid until the next call.
func (s *Shard) byColumn() []float64 {
	s.scratch = slices.Grow(s.scratch[:0], s.Len())[:s.Len()]
	return s.scratch
}

// longMultiply is the rest of multiply for a long list, once the intercept is in offset. It uses one thread.
func (s *Shard) longMultiply(score []float64, local []Local, x []float64) {
	factors := s.byColumn()
	clear(factors)
	for k, at := range local {
		if !s.isFeature(at) {
			continue
		}
		c, factor := int(at), x[k]
		if s.scale != nil {
			factor *= s.scale[c]
			s.offset[0] -= s.centre[c] * factor
		}
		if s.source != nil {
			c = int(s.source[c])
		}
		if c != noColumn {
			factors[c] = factor
		}
	}
	fill(score, s.offset[0])
	s.matrix.AddCombination(score, factors)
	s.Work += int64(s.matrix.Entries() + 2*len(local))
}

// longGradient is Gradient for a long list.
func (s *Shard) longGradient(g []float64, local []Local) {
	full := s.byColumn()
	s.FullGradient(full)
	for k, at := range local {
		g[k] = 0
		if at != Absent {
			g[k] = full[at]
		}
	}
}

// allTermSizes returns every column's termSize.
func (s *Shard) allTermSizes() []float64 {
	if s.termSizes == nil {
		s.termSizes = make([]float64, len(s.position))
		for c := range s.termSizes {
			s.termSizes[c] = s.termSize(c)
		}
	}
	return s.termSizes
}
