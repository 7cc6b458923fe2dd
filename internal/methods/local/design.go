package local

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/sparse"
)

// Design is the design matrix as explicit sparse columns, one for each place. It is
// for solvers that update one coordinate at a time, and so cannot afford the
// shard's implicit centring, under which every update would touch every row.
//
// An intercept absorbs any shift of a column, so a Design is free to choose its own
// centring. It centres the columns that are over half full, which would otherwise be
// nearly collinear with the intercept. The other columns stay uncentred, and so
// sparse. Points of the problem and of the Design differ only in their intercepts.
type Design struct {
	Columns []sparse.Column

	// shift holds, by place, the constant (the problem's column) − (the Design's column).
	shift   []float64
	outputs int
	ones    []float64   // a 1 for each row
	rows    *sparse.CSC // the transpose; nil until Task.Rows is called
}

// Design returns the task's design matrix, which is built once and must not be changed.
func (t *Task) Design() *Design {
	if t.design != nil {
		return t.design
	}
	s, outputs := t.Shard, t.Problem.Outputs
	d := &Design{Columns: make([]sparse.Column, len(t.Index)), outputs: outputs}
	d.ones = slices.Repeat([]float64{1}, len(s.Weight))
	allRows := make([]uint32, len(s.Weight))
	for i := range allRows {
		allRows[i] = uint32(i)
	}
	if t.Problem.Intercept {
		d.shift = make([]float64, t.Penalised())
	}
	for k, penalised := 0, t.Penalised(); k < len(t.Index); k += outputs {
		column, shift := sparse.Column{}, 0.0
		if k >= penalised {
			column = sparse.NewColumn(allRows, nil)
		} else if t.Local[k] != shard.Absent {
			c, _ := s.Split(t.Local[k])
			column, shift = d.column(s, c, allRows)
		}
		for at := k; at < k+outputs; at++ {
			d.Columns[at] = column
			if at < len(d.shift) {
				d.shift[at] = shift
			}
		}
	}
	t.design = d
	return d
}

// column returns the shard's column c, scaled and perhaps centred, and its shift.
func (d *Design) column(s *shard.Shard, c int, allRows []uint32) (sparse.Column, float64) {
	entries, centre, scale := s.Column(c)
	if s.Problem.Intercept && 2*entries.Len() > len(allRows) {
		s.Work += int64(4 * len(allRows))
		mean, variance := entries.Moments(s.Weight, 1)
		if problem.Constant(mean, variance) {
			return sparse.Column{}, scale * (mean - centre) // centring would leave only rounding errors
		}
		values := slices.Repeat([]float64{-scale * mean}, len(allRows))
		entries.AddTo(values, scale)
		return sparse.NewColumn(allRows, values), scale * (mean - centre)
	}
	if scale != 1 {
		s.Work += int64(entries.Len())
		values := make([]float64, entries.Len())
		sparse.Axpy(values, scale, d.Values(entries))
		entries = sparse.NewColumn(entries.Rows(), values)
	}
	return entries.Float64(), -scale * centre
}

// Values returns a column's values, written out even where they are all 1.
func (d *Design) Values(c sparse.Column) []float64 {
	if c.AllOnes() {
		return d.ones[:c.Len()]
	}
	return c.Values(nil)[:c.Len()]
}

// SumOfSquares returns the weighted sum of the squares of a column's entries.
func (d *Design) SumOfSquares(c sparse.Column, weight []float64) float64 {
	sum := 0.0
	for e, value := range d.Values(c) {
		sum += weight[c.Rows()[e]] * value * value
	}
	return sum
}

// FromProblem returns the Design's point that has the same scores as the problem's point x.
func (d *Design) FromProblem(x []float64) []float64 { return d.convert(x, 1) }

// ToProblem is the inverse of FromProblem.
func (d *Design) ToProblem(x []float64) []float64 { return d.convert(x, -1) }

func (d *Design) convert(x []float64, sign float64) []float64 {
	x = slices.Clone(x)
	for k, shift := range d.shift {
		if x[k] != 0 {
			x[len(d.shift)+k%d.outputs] += sign * shift * x[k]
		}
	}
	return x
}

// Rows returns the Design's transpose, without the intercepts: its column i is the
// Design's row i, indexed by place. With several outputs it is indexed by feature,
// which is the place over their number.
func (t *Task) Rows() *sparse.CSC {
	d := t.Design()
	if d.rows != nil {
		return d.rows
	}
	columns := make([]sparse.Column, t.Penalised()/d.outputs)
	for k := range columns {
		columns[k] = d.Columns[k*d.outputs]
	}
	// This is a counting sort. Row i is counted at start[i+2], so that after the
	// prefix sums start[i+1] is where it begins.
	start := make([]int, len(d.ones)+2)
	hasValues := false
	for _, column := range columns {
		hasValues = hasValues || !column.AllOnes()
		for _, i := range column.Rows() {
			start[i+2]++
		}
	}
	for i := range start[1:] {
		start[i+1] += start[i]
	}
	entries := start[len(start)-1]
	next := start[1:] // filling row i moves next[i] from the row's start to its end
	index := make([]uint32, entries)
	var values []float64
	if hasValues {
		values = make([]float64, entries)
	}
	for k, column := range columns {
		for e, value := range d.Values(column) {
			i := column.Rows()[e]
			index[next[i]] = uint32(k)
			if hasValues {
				values[next[i]] = value
			}
			next[i]++
		}
	}
	t.Shard.Work += int64(3 * entries)
	d.rows, _ = sparse.NewCSC(len(columns), start[:len(start)-1], index, values) // well formed by construction
	return d.rows
}
