package data

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/sparse"
	"github.com/spyglass/spyglass/internal/usage"
)

// Examples are rows as a method sees them. They share storage with their table,
// so they must not be changed.
type Examples struct {
	Blocks []sparse.Rows
	Target []float64 // the value, or the class's position in Labels; nil without labels
	Weight []float64 // nil when all are 1
}

// Len returns the number of rows.
func (e *Examples) Len() int {
	rows := 0
	for _, b := range e.Blocks {
		rows += b.Len()
	}
	return rows
}

// Bind interprets the table by a schema. It refuses a label that the schema
// lacks; a category that it lacks sets none of its column's features.
func (t *Table) Bind(s Schema) (*Examples, error) {
	e, err := t.BindFeatures(s)
	if err == nil {
		e.Target, err = t.Targets(s)
	}
	if err != nil {
		return nil, err
	}
	return e, nil
}

// BindFeatures is Bind without the targets.
func (t *Table) BindFeatures(s Schema) (*Examples, error) {
	e := &Examples{Blocks: t.blocks, Weight: t.weights}
	switch err := s.Check(); {
	case err != nil:
		return nil, usage.Errorf("the schema is malformed: %w", err)
	case t.rows == 0, t.frame == nil && s.Layout == nil:
		return e, nil
	case t.frame == nil:
		return nil, usage.Errorf("%s: this is LIBSVM data, but the training data is CSV; give CSV with the same columns", t.location(0))
	case s.Layout == nil:
		return nil, usage.Errorf("%s: this is CSV data, but the training data is LIBSVM; give LIBSVM with the same indices", t.location(0))
	}
	rows, err := t.encode(s)
	e.Blocks = []sparse.Rows{rows}
	return e, err
}

// Targets returns what Bind puts in Examples.Target. Where a label is missing or
// does not fit the schema, the target is NaN and the error names the first such row.
func (t *Table) Targets(s Schema) ([]float64, error) {
	targets := t.labels.Cells
	if len(s.Labels) > 0 && targets != nil {
		find := matcher(s.Labels)
		classes := map[uint64]float64{column.MissingBits: math.NaN()}
		targets = make([]float64, t.rows)
		for row, cell := range t.labels.Cells {
			class, ok := classes[math.Float64bits(cell)]
			if !ok {
				if class = float64(find(t.labelText(cell))); class < 0 {
					class = math.NaN()
				}
				classes[math.Float64bits(cell)] = class
			}
			targets[row] = class
		}
	}
	switch row := slices.IndexFunc(targets, math.IsNaN); {
	case row < 0:
		return targets, nil
	case column.IsMissing(t.labels.Cells[row]):
		return targets, usage.Errorf("%s: the row has no label; add it, or remove the row", t.location(row))
	case len(s.Labels) == 0:
		return targets, t.needValues()
	default:
		return targets, usage.Errorf("%s: the label %s is not among those of the training data (%s); write labels the same way in both",
			t.location(row), diag.Quote(t.labelText(t.labels.Cells[row])), diag.QuoteList(s.Labels))
	}
}

// matcher returns a function that finds a text among known ones, as written or
// else by numeric value. It gives -1 for any other.
func matcher(known []string) func(string) int {
	position := make(map[string]int, len(known))
	for k, text := range known {
		position[labelKey(text)] = k
	}
	for k, text := range known {
		position[text] = k
	}
	return func(text string) int {
		if k, ok := position[text]; ok {
			return k
		}
		if k, ok := position[labelKey(text)]; ok {
			return k
		}
		return -1
	}
}

// An encoder turns a cell into an entry. A zero value means no entry.
type encoder func(cell float64) (index uint32, value float64)

func newEncoder(c column.Column, as Column, missing string) encoder {
	if len(as.Categories) == 0 {
		standIn := 0.0
		if missing == "mean" {
			standIn = as.Mean
		}
		return func(cell float64) (uint32, float64) {
			if column.IsMissing(cell) {
				cell = standIn
			}
			return as.Index, cell
		}
	}
	find := matcher(as.Categories)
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
		return as.Index + uint32(k), 1
	}
}

// encode makes sparse rows of the CSV columns that the schema names.
func (t *Table) encode(s Schema) (sparse.Rows, error) {
	byName := make(map[string]column.Column, len(t.frame.Features))
	for _, c := range t.frame.Features {
		byName[c.Name] = c
	}
	cells, encoders := make([][]float64, len(s.Columns)), make([]encoder, len(s.Columns))
	entries, ones := 0, true
	for k, as := range s.Columns {
		c, ok := byName[as.Name]
		if !ok {
			return sparse.Rows{}, usage.Errorf("%s: there is no column %s, which the training data has; add it", t.location(0), diag.Quote(as.Name))
		}
		if row := c.FirstWordRow(); row >= 0 && len(as.Categories) == 0 {
			return sparse.Rows{}, usage.Errorf("%s: column %s holds the word %s, but numbers in the training data; correct the cell",
				t.location(row), diag.Quote(c.Name), diag.Quote(c.Text(c.Cells[row])))
		}
		cells[k], encoders[k] = c.Cells, newEncoder(c, as, t.frame.Missing)
		for _, cell := range c.Cells {
			if _, v := encoders[k](cell); v != 0 {
				entries++
				ones = ones && v == 1
			}
		}
	}
	rows := sparse.Rows{Start: make([]int, t.rows+1), Index: make([]uint32, 0, entries)}
	if !ones {
		rows.Value = make([]float64, 0, entries)
	}
	for row := range t.rows {
		for k, encode := range encoders {
			if j, v := encode(cells[k][row]); v != 0 {
				rows.Index = append(rows.Index, j)
				if !ones {
					rows.Value = append(rows.Value, v)
				}
			}
		}
		rows.Start[row+1] = len(rows.Index)
	}
	return rows, nil
}
