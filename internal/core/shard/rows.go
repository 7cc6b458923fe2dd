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

// notableColumns returns a shard that has every column which may lie far from zero or be large. If
// those are few, and this shard has no columns, it is a new shard of those columns alone.
func (s *Shard) notableColumns() *Shard {
	if s.byRows == nil {
		return s
	}
	// The sums of squares lose digits, so the tests allow this factor for doubt.
	const margin = 2
	mean, square := s.rawMoments()
	notable, count := make([]bool, len(mean)), 0
	for j, m := range mean {
		if problem.FarFromZero(m, (square[j]-m*m)/margin) || problem.IsLarge(margin*square[j]) {
			notable[j] = true
			count++
		}
	}
	if 2*count*len(s.Target) > s.byRows.entries {
		s.BuildColumns()
		return s
	}
	kept := sparse.CSR{Start: make([]int, len(s.Target)+1)}
	if count > 0 {
		kept = selectFeatures(s.byRows.blocks, notable)
	}
	few := *s.byRows.examples
	few.Features = data.NewFeatures(kept)
	return New(s.Problem, &few, s.threads)
}

// rawMoments returns the weighted means of the rows' entries, and of their squares, by index.
func (s *Shard) rawMoments() (mean, square []float64) {
	s.HoldOut(Fold{})
	mean = make([]float64, s.Problem.Features+int(s.Problem.Base))
	square = mean
	valued := slices.ContainsFunc(s.byRows.blocks, func(block sparse.CSR) bool { return block.Value != nil })
	if valued {
		square = make([]float64, len(mean))
	}
	weight := s.Weight
	for _, block := range s.byRows.blocks {
		for i := range block.Len() {
			index, values := block.Row(i)
			row := sparse.NewRow(index, values)
			row.AddTo(mean, weight[i])
			if valued && values == nil {
				row.AddTo(square, weight[i])
			}
			for e, value := range values {
				square[index[e]] += weight[i] * value * value
			}
		}
		weight = weight[block.Len():]
	}
	s.Work += int64(2 * s.byRows.entries)
	return mean, square
}

// selectFeatures returns the rows with only the features to keep.
func selectFeatures(blocks []sparse.CSR, keep []bool) sparse.CSR {
	kept := sparse.CSR{Start: []int{0}}
	for _, block := range blocks {
		for i := range block.Len() {
			index, values := block.Row(i)
			for e, j := range index {
				if !keep[j] {
					continue
				}
				value := 1.0
				if values != nil {
					value = values[e]
				}
				kept.Index, kept.Value = append(kept.Index, j), append(kept.Value, value)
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
