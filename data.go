package spyglass

import (
	"cmp"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/sparse"
)

// Data is a set of rows. It never changes, so it is safe for concurrent use.
type Data struct{ table *data.Table }

// Row is one example.
type Row struct {
	// Label is the class or the target. Prediction ignores it.
	Label float64
	// Values[k] is the value of feature Indices[k], in any order. With nil
	// Indices the row is dense, and its features are numbered from 1.
	Indices []uint32
	Values  []float64
}

// NewData copies the rows. weights holds one for each row, or is nil.
func NewData(rows []Row, weights []float64) (*Data, error) {
	type entry struct {
		index uint32
		value float64
	}
	block, labels := sparse.CSR{Start: []int{0}}, make([]float64, len(rows))
	var entries []entry
	for i, row := range rows {
		if row.Indices != nil && len(row.Indices) != len(row.Values) {
			return nil, usage.Errorf("row %d has %d indices and %d values; give one value for each index", i+1, len(row.Indices), len(row.Values))
		}
		entries = entries[:0]
		for k, value := range row.Values {
			entries = append(entries, entry{uint32(k + 1), value})
			if row.Indices != nil {
				entries[k].index = row.Indices[k]
			}
		}
		slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.index, b.index) })
		for k, e := range entries {
			if k > 0 && e.index == entries[k-1].index {
				return nil, usage.Errorf("row %d has feature %d twice; merge or remove one of them", i+1, e.index)
			}
			if e.value != 0 {
				block.Index, block.Value = append(block.Index, e.index), append(block.Value, e.value)
			}
		}
		block.Start, labels[i] = append(block.Start, len(block.Index)), row.Label
	}
	return wrap(data.FromRows([]sparse.CSR{block}, labels, slices.Clone(weights)))
}

// NewDataCSR copies a matrix whose rows are the examples, with a label for each.
// A row's indices may come in any order. weights holds one for each row, or is nil.
func NewDataCSR(m sparse.CSR, labels, weights []float64) (*Data, error) {
	if len(labels) != m.Len() {
		return nil, usage.Errorf("there are %d labels for %d rows; give one a row", len(labels), m.Len())
	}
	if m.Value != nil && len(m.Value) != len(m.Index) {
		return nil, usage.Errorf("CSR.Value has %d entries and CSR.Index has %d; give a value for each index", len(m.Value), len(m.Index))
	}
	if m.Value == nil {
		m.Value = slices.Repeat([]float64{1}, len(m.Index))
	}
	rows := make([]Row, m.Len())
	for i := range rows {
		if lo, hi := m.Start[i], m.Start[i+1]; lo < 0 || hi < lo || hi > len(m.Index) {
			return nil, usage.Errorf("CSR.Start gives row %d the entries %d to %d, of %d; its numbers must not fall, nor pass the end", i+1, lo, hi, len(m.Index))
		}
		rows[i].Label = labels[i]
		rows[i].Indices, rows[i].Values = m.Row(i)
	}
	return NewData(rows, weights)
}

// NewDataCSC is NewDataCSR for a matrix that is stored by columns.
func NewDataCSC(m *sparse.CSC, labels, weights []float64) (*Data, error) {
	if m == nil {
		return nil, usage.Errorf("there is no matrix; make one with sparse.NewCSC")
	}
	return NewDataCSR(m.CSR(), labels, weights)
}

// Len returns the number of rows.
func (d *Data) Len() int {
	if d.check() != nil {
		return 0
	}
	return d.table.Len()
}

func wrap(table *data.Table, err error) (*Data, error) {
	if err != nil {
		return nil, err
	}
	return &Data{table}, nil
}

func (d *Data) check() error {
	if d == nil || d.table == nil {
		return usage.Errorf("there is no data; make some with NewData or an Input")
	}
	return nil
}
