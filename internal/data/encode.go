package data

import (
	"math"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/sparse"
)

// An encoder turns a cell into an entry. A zero value means no entry.
type encoder func(cell float64) (index uint32, value float64)

// newEncoder returns the encoder that reads the cells of c as the schema's column spec.
func newEncoder(c column.Column, spec Column, missing string) encoder {
	if len(spec.Categories) == 0 {
		replacement := 0.0
		if missing == "mean" {
			replacement = spec.Mean
		}
		return func(cell float64) (uint32, float64) {
			if column.IsMissing(cell) {
				cell = replacement
			}
			return spec.Index, cell
		}
	}
	find := matcher(spec.Categories)
	known := map[uint64]int{column.MissingBits: -1}
	return func(cell float64) (uint32, float64) {
		k, ok := known[math.Float64bits(cell)]
		if !ok {
			k = find(c.Text(cell))
			known[math.Float64bits(cell)] = k
		}
		if k < 0 {
			return 0, 0
		}
		return spec.Index + uint32(k), 1
	}
}

// encode makes sparse rows of the CSV columns that the schema names.
func (t *Table) encode(s Schema) (sparse.CSR, error) {
	byName := make(map[string]column.Column, len(t.frame.Features))
	for _, c := range t.frame.Features {
		byName[c.Name] = c
	}
	cells, encoders := make([][]float64, len(s.Columns)), make([]encoder, len(s.Columns))
	// The first pass counts the entries, so that the rows are allocated once.
	entries, allOnes := 0, true
	for k, spec := range s.Columns {
		c, ok := byName[spec.Name]
		if !ok {
			return sparse.CSR{}, usage.Errorf("%s: there is no column %s, which the training data has; add it", t.location(0), diag.Quote(spec.Name))
		}
		if row := c.FirstWordRow(); row >= 0 && len(spec.Categories) == 0 {
			return sparse.CSR{}, usage.Errorf("%s: column %s holds the word %s, but numbers in the training data; correct the cell",
				t.location(row), diag.Quote(c.Name), diag.Quote(c.Text(c.Cells[row])))
		}
		cells[k] = c.Cells
		encoders[k] = newEncoder(c, spec, t.frame.Missing)
		for _, cell := range c.Cells {
			if _, v := encoders[k](cell); v != 0 {
				entries++
				allOnes = allOnes && v == 1
			}
		}
	}
	rows := sparse.CSR{Start: make([]int, t.rows+1), Index: make([]uint32, 0, entries)}
	if !allOnes {
		rows.Value = make([]float64, 0, entries)
	}
	for row := range t.rows {
		for k, encode := range encoders {
			if j, v := encode(cells[k][row]); v != 0 {
				rows.Index = append(rows.Index, j)
				if !allOnes {
					rows.Value = append(rows.Value, v)
				}
			}
		}
		rows.Start[row+1] = len(rows.Index)
	}
	return rows, nil
}
