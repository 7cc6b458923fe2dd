package sparse

import (
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// CSC is a matrix in compressed sparse column form. Each column belongs to a
// feature, and only those of the features present need be stored, so its size does
// not depend on the largest index. It does not change once made.
type CSC struct {
	rows    int
	feature []uint32  // each column's, rising
	start   []int     // column c is entries start[c] up to start[c+1]
	row     []uint32  // rising within a column
	value   []float64 // nil when every entry is 1
}

// NewCSC returns the matrix with that many rows whose column c holds value[k] in
// row[k], for k from start[c] up to start[c+1]. Rows count from 0, and must rise
// within a column. A nil value means that every entry is 1. Column c is feature c + 1.
//
// It keeps the slices, which must not change afterwards.
func NewCSC(rows int, start []int, row []uint32, value []float64) (*CSC, error) {
	switch {
	case rows < 0:
		return nil, usage.Errorf("the matrix has %d rows; give a number, zero or more", rows)
	case len(start) == 0 || start[0] != 0 || start[len(start)-1] != len(row) || !slices.IsSorted(start):
		return nil, usage.Errorf("start must run from 0 to the %d entries without falling, and have one number more than there are columns", len(row))
	case value != nil && len(value) != len(row):
		return nil, usage.Errorf("there are %d values for %d entries; give one for each", len(value), len(row))
	}
	m := &CSC{rows, make([]uint32, len(start)-1), start, row, value}
	for c := range m.feature {
		m.feature[c] = uint32(c + 1)
		if own := m.Column(c).row; !rising(own) {
			return nil, usage.Errorf("the rows of column %d do not rise; sort them, and merge any repeats", c)
		} else if len(own) > 0 && int(own[len(own)-1]) >= rows {
			return nil, usage.Errorf("column %d has an entry in row %d, but the matrix has %d rows; count rows from 0", c, own[len(own)-1], rows)
		}
	}
	return m, nil
}

// Dims returns the numbers of rows and of stored columns.
func (m *CSC) Dims() (rows, columns int) { return m.rows, len(m.feature) }

// Entries returns the number of stored entries.
func (m *CSC) Entries() int { return len(m.row) }

// Feature returns the feature that column c belongs to. It rises with c.
func (m *CSC) Feature(c int) uint32 { return m.feature[c] }

// CSR returns the same matrix by rows.
func (m *CSC) CSR() CSR {
	r := CSR{Start: make([]int, m.rows+1), Index: make([]uint32, len(m.row))}
	if m.value != nil {
		r.Value = make([]float64, len(m.value))
	}
	for _, i := range m.row {
		r.Start[i+1]++
	}
	for i := range m.rows {
		r.Start[i+1] += r.Start[i]
	}
	next := slices.Clone(r.Start)
	for c, feature := range m.feature {
		for k := m.start[c]; k < m.start[c+1]; k++ {
			at := &next[m.row[k]]
			r.Index[*at] = feature
			if m.value != nil {
				r.Value[*at] = m.value[k]
			}
			*at++
		}
	}
	return r
}

// Column returns column c, sharing m's storage.
func (m *CSC) Column(c int) Column {
	lo, hi := m.start[c], m.start[c+1]
	if m.value == nil {
		return Column{row: m.row[lo:hi]}
	}
	return Column{m.row[lo:hi], m.value[lo:hi]}
}

// Dots sets out[c] to column c's inner product with v, for c from lo up to hi.
// Most columns of text are a few entries long, and are summed on the spot.
func (m *CSC) Dots(out []float64, lo, hi int, v []float64) {
	start, out := m.start[lo:hi+1], out[lo:hi]
	for c := range out {
		from, to, sum := start[c], start[c+1], 0.0
		switch {
		case to-from >= 2*minVectorLength:
			sum = m.Column(lo + c).Dot(v)
		case m.value == nil:
			for _, i := range m.row[from:to] {
				sum += v[i]
			}
		default:
			for k, value := range m.value[from:to] {
				sum += value * v[m.row[from+k]]
			}
		}
		out[c] = sum
	}
}
