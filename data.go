package spyglass

import (
	"cmp"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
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

// ReadFiles reads training data from LIBSVM or CSV files, compressed or not, or
// from directories of them. The target of a CSV file is its last column.
func ReadFiles(paths ...string) (*Data, error) { return wrap(read.Files(paths, data.Options{})) }

func wrap(table *data.Table, err error) (*Data, error) {
	if err != nil {
		return nil, err
	}
	return &Data{table}, nil
}

func (d *Data) check() error {
	if d == nil || d.table == nil {
		return usage.Errorf("there is no data; make some with NewData or ReadFiles")
	}
	return nil
}
