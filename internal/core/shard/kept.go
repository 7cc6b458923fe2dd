package shard

import (
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

// column is what Shard.Column returns.
type column struct {
	entries       sparse.Column
	centre, scale float64
}

// product returns that of the column with a vector, given that of its stored entries and the vector's sum.
func (c *column) product(ofEntries, sum float64) float64 { return c.scale * (ofEntries - c.centre*sum) }

// keptList is what has been worked out about a list of coordinates. Round after round takes the same
// list, and to find a short column takes longer than to read it. A keptList does not change once made.
type keptList struct {
	local []Local
	// columns is by place, and is for a problem with one output; plan is for one with several.
	columns []column
	plan    *plan
	// termSize holds each place's Shard.termSize.
	termSize []float64
}

const (
	// A coordinate costs about 80 bytes to keep or to plan for. So a list may have one
	// for this many of the entries that a pass over all the coordinates reads, or minListSize if that is more.
	entriesPerKept = 32
	minListSize    = 1 << 9
	// maxListSize lets a plan count in 32 bits.
	maxListSize = 1 << 30
)

// listSize returns the most coordinates in a kept list, or in a plan for products.
func (s *Shard) listSize() int {
	return max(minListSize, min(s.matrix.Entries()/entriesPerKept*s.Problem.Outputs, s.matrix.Entries(), maxListSize))
}

// keptFor returns the kept list if it is that one, and otherwise nil.
func (s *Shard) keptFor(local []Local) *keptList {
	if s.kept == nil || !slices.Equal(s.kept.local, local) {
		return nil
	}
	return s.kept
}

// keep makes that the kept list, unless it is too long.
func (s *Shard) keep(local []Local) {
	if len(local) > s.listSize() || s.keptFor(local) != nil {
		return
	}
	s.kept = &keptList{local: slices.Clone(local), termSize: make([]float64, len(local))}
	if s.Problem.Outputs > 1 {
		s.kept.plan = s.newPlan(local, nil)
	} else {
		s.kept.columns = make([]column, len(local))
		s.findColumns(s.kept.columns, local, nil)
	}
	last, size := -1, 0.0
	for k, at := range local {
		if at == Absent {
			continue
		}
		if c, _ := s.Split(at); c != last {
			last, size = c, s.termSize(c)
		}
		s.kept.termSize[k] = size
	}
}

// findColumns sets columns[k] to the column of local[k], for a problem with one output. It
// is empty, with a scale of zero, where that is no feature, or where x is not nil and is zero.
func (s *Shard) findColumns(columns []column, local []Local, x []float64) {
	for k, at := range local {
		c := &columns[k]
		if s.isFeature(at) && (x == nil || x[k] != 0) {
			c.entries, c.centre, c.scale = s.Column(int(at))
		} else {
			*c = column{}
		}
	}
}

// eachBatch calls do with what findColumns gives for the places from lo up to hi, a batch at a time.
// kept is that of the list, or nil. With it there is one batch, and x makes no difference.
func (s *Shard) eachBatch(kept *keptList, local []Local, x []float64, lo, hi int, do func(first int, columns []column)) {
	if kept != nil {
		do(lo, kept.columns[lo:hi])
		return
	}
	// Finding many columns in one loop lets the processor wait for them all at once.
	const batchSize = 128
	batch := make([]column, min(batchSize, hi-lo))
	for ; lo < hi; lo += batchSize {
		columns, values := batch[:min(batchSize, hi-lo)], x
		if x != nil {
			values = x[lo:]
		}
		s.findColumns(columns, local[lo:lo+len(columns)], values)
		do(lo, columns)
	}
}
