package data

import (
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/sparse"
)

// FromRows makes a table of data in memory, which it shares and does not change.
// Targets may be nil for data to predict on, and weights when all are 1.
func FromRows(rows []sparse.CSR, targets, weights []float64) (*Table, error) {
	t := &Table{labels: column.Column{Cells: targets}, weights: weights}
	var blocks []sparse.CSR
	for _, b := range rows {
		if err := checkBlock(b, t.rows); err != nil {
			return nil, err
		}
		if b.Len() > 0 {
			blocks = append(blocks, b)
			t.rows += b.Len()
		}
	}
	t.indexed = newIndexed(blocks)
	if targets != nil && len(targets) != t.rows {
		return nil, usage.Errorf("there are %d targets for %d rows; give one a row", len(targets), t.rows)
	}
	if weights != nil && len(weights) != t.rows {
		return nil, usage.Errorf("there are %d weights for %d rows; give one a row", len(weights), t.rows)
	}
	for row, y := range targets {
		if !number.InRange(y) {
			return nil, usage.Errorf("%s: the target %g %s", t.location(row), y, number.RangeCause(y))
		}
	}
	for row, w := range weights {
		if !column.IsWeight(w) {
			return nil, column.WeightError(t.location(row), number.Format(w))
		}
	}
	return t, nil
}

// checkBlock checks what sparse.CSR promises, for a block that has rowsBefore rows before it.
func checkBlock(b sparse.CSR, rowsBefore int) error {
	if b.Value != nil && len(b.Value) != len(b.Index) {
		return usage.Errorf("row %d: there are %d values for %d indices; give one for each", rowsBefore+1, len(b.Value), len(b.Index))
	}
	for i := range b.Len() {
		row := rowsBefore + i + 1
		if lo, hi := b.Start[i], b.Start[i+1]; lo < 0 || hi < lo || hi > len(b.Index) {
			return usage.Errorf("row %d: its entries %d to %d are not among the %d given", row, lo, hi, len(b.Index))
		}
		index, value := b.Row(i)
		for k := 1; k < len(index); k++ {
			if index[k] <= index[k-1] {
				return usage.Errorf("row %d: feature %d follows feature %d; sort the row and merge repeats", row, index[k], index[k-1])
			}
		}
		for k, v := range value {
			if !number.InRange(v) {
				return usage.Errorf("row %d: the value %g of feature %d %s", row, v, index[k], number.RangeCause(v))
			} else if v == 0 {
				return usage.Errorf("row %d: feature %d is a stored zero; leave it out", row, index[k])
			}
		}
	}
	return nil
}
