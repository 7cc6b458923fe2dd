package shard

import (
	"slices"
	"sync"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/sparse"
)

// A method that works by rows keeps a number for every index up to the largest. It
// can afford as many as there are entries, or minRowWidth if that is more; and that
// for each output up to maxRowOutputs.
const minRowWidth, maxRowOutputs = 1 << 12, 4

// byRows is what a shard holds in place of its columns.
type byRows struct {
	examples *data.Examples
	blocks   []sparse.CSR
	entries  int
	// scaling waits to be applied to the columns. It only centres.
	scaling *problem.Scaling
}

// NewByRows is New for a method that reads rows. If the examples' indices can serve as the
// coefficients' places, the shard holds just those rows until BuildColumns is called. Until then
// its only methods are those of this file, HoldOut, ClassCounts, ColumnMoments, Standardize and Unsmooth.
func NewByRows(p *problem.Problem, examples *data.Examples, threads int) *Shard {
	blocks, entries := examples.Rows(), 0
	for _, block := range blocks {
		entries += block.Entries()
	}
	if entries == 0 || p.Penalised() > max(entries, minRowWidth)*min(p.Outputs, maxRowOutputs) || p.Reordered() || p.ExcludesAny() {
		return New(p, examples, threads)
	}
	s := newWithoutColumns(p, examples, threads)
	s.byRows = &byRows{examples: examples, blocks: blocks, entries: entries}
	return s
}

// Rows returns the rows as they were read, and what the problem subtracts from some
// of their features. If the shard has columns instead, it reports false.
func (s *Shard) Rows() (blocks []sparse.CSR, centre sparse.Vector[space.Position], ok bool) {
	if s.byRows == nil {
		return nil, centre, false
	}
	if scaling := s.byRows.scaling; scaling != nil {
		centre = sparse.Vector[space.Position]{Index: scaling.Position, Value: scaling.Centre}
	}
	return s.byRows.blocks, centre, true
}

// BuildColumns gives the shard columns in place of rows, unless it has them.
func (s *Shard) BuildColumns() {
	rows := s.byRows
	if rows == nil {
		return
	}
	s.byRows = nil
	s.setColumns(rows.examples)
	if rows.scaling != nil {
		s.Standardize(*rows.scaling)
	}
}

// standardizeRows is Standardize for a shard that can stay without columns. It reports whether this is one.
func (s *Shard) standardizeRows(scaling problem.Scaling) bool {
	if s.byRows == nil || slices.ContainsFunc(scaling.Scale, func(scale float64) bool { return scale != 1 }) {
		s.BuildColumns()
		return false
	}
	s.byRows.scaling = &scaling
	s.Problem = s.Problem.WithLarge(scaling.Large)
	return true
}

// notableColumns returns a shard that has every column that is over half full or has a large value. If those
// hold few of the entries, and this shard has no columns, it is a new shard of those columns alone.
func (s *Shard) notableColumns() *Shard {
	if s.byRows == nil {
		return s
	}
	count, large := make([]uint32, s.Problem.Features+int(s.Problem.Base)), map[uint32]bool{}
	for _, block := range s.byRows.blocks {
		if block.Len() == 0 {
			continue
		}
		lo, hi := block.Start[0], block.Start[block.Len()]
		for _, j := range block.Index[lo:hi] {
			count[j]++
		}
		for e := lo; block.Value != nil && e < hi; e++ {
			if problem.IsLarge(block.Value[e] * block.Value[e]) {
				large[block.Index[e]] = true
			}
		}
	}
	s.Work += int64(2 * s.byRows.entries)
	notable, entries := make([]bool, len(count)), 0
	for j, n := range count {
		if 2*int(n) > len(s.Target) || len(large) > 0 && large[uint32(j)] {
			notable[j] = true
			entries += int(n)
		}
	}
	if 2*entries > s.byRows.entries {
		s.BuildColumns()
		return s
	}
	few := *s.byRows.examples
	few.Features = data.NewFeatures(selectFeatures(s.byRows.blocks, notable, entries))
	return New(s.Problem, &few, s.threads)
}

// selectFeatures returns the rows with only the features to keep, which have that many entries.
func selectFeatures(blocks []sparse.CSR, keep []bool, entries int) sparse.CSR {
	kept := sparse.CSR{Start: []int{0}, Index: make([]uint32, 0, entries)}
	if slices.ContainsFunc(blocks, func(block sparse.CSR) bool { return block.Value != nil }) {
		kept.Value = make([]float64, 0, entries)
	}
	for _, block := range blocks {
		for i := range block.Len() {
			index, values := block.Row(i)
			for e := 0; entries > 0 && e < len(index); e++ {
				if !keep[index[e]] {
					continue
				}
				kept.Index = append(kept.Index, index[e])
				if values != nil {
					kept.Value = append(kept.Value, values[e])
				} else if kept.Value != nil {
					kept.Value = append(kept.Value, 1)
				}
			}
			kept.Start = append(kept.Start, len(kept.Index))
		}
	}
	return kept
}

// StoredEntries returns the number of entries in all the rows.
func (s *Shard) StoredEntries() int {
	if s.byRows != nil {
		return s.byRows.entries
	}
	return s.matrix.Entries()
}

// Together calls two functions that each take a pass over the data, at the same time if that pays.
func (s *Shard) Together(first, second func()) {
	var other sync.WaitGroup
	if s.threads > 1 && s.StoredEntries() >= threadedEntries {
		other.Go(second)
	} else {
		second()
	}
	first()
	other.Wait()
}

// ScoreError returns problem.GapStats.ScoreError for the point that is x[k] at local[k]. It needs the columns.
func (s *Shard) ScoreError(local []Local, x []float64) float64 { return s.roundingOfScores(local, x) }
