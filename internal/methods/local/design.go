package local

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/sparse"
)

// Design is the rows as plain sparse columns, one for each place, for solvers
// that take one coordinate at a time and so cannot afford implicit centring.
//
// An intercept absorbs any centring, so a Design centres as suits it: columns
// that are over half full are centred outright, which keeps them from mimicking
// the intercept, and the others not at all, which keeps them sparse. Points of
// the problem and of the Design differ only in their intercepts.
type Design struct {
	Columns []sparse.Column

	// shift holds, by place, the problem's feature less the Design's: a constant.
	shift   []float64
	outputs int
	ones    []float64
	rows    *sparse.CSC
}

// Design returns the task's columns. They must not be changed.
func (t *Task) Design() *Design {
	if t.design != nil {
		return t.design
	}
	s, outputs := t.Shard, t.Problem.Outputs
	d := &Design{Columns: make([]sparse.Column, len(t.Index)), outputs: outputs, ones: slices.Repeat([]float64{1}, len(s.Weight))}
	every := make([]uint32, len(s.Weight))
	for i := range every {
		every[i] = uint32(i)
	}
	if t.Problem.Intercept {
		d.shift = make([]float64, t.Penalised())
	}
	for k, penalised := 0, t.Penalised(); k < len(t.Index); k += outputs {
		column, shift := sparse.Column{}, 0.0
		if k >= penalised {
			column = sparse.NewColumn(every, nil)
		} else if t.Local[k] != shard.Absent {
			c, _ := s.Split(t.Local[k])
			column, shift = d.column(s, c, every)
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
func (d *Design) column(s *shard.Shard, c int, every []uint32) (sparse.Column, float64) {
	entries, centre, scale := s.Column(c)
	if s.Problem.Intercept && 2*entries.Len() > len(every) {
		s.Work += int64(4 * len(every))
		mean, variance := entries.Moments(s.Weight, 1)
		if problem.Constant(mean, variance) {
			return sparse.Column{}, scale * (mean - centre) // all that centring would leave is rounding
		}
		values := slices.Repeat([]float64{-scale * mean}, len(every))
		entries.AddTo(values, scale)
		return sparse.NewColumn(every, values), scale * (mean - centre)
	}
	if scale != 1 {
		s.Work += int64(entries.Len())
		values := make([]float64, entries.Len())
		sparse.Axpy(values, scale, d.Values(entries))
		entries = sparse.NewColumn(entries.Rows(), values)
	}
	return entries, -scale * centre
}

// Values returns a column's values, written out even where they are all 1.
func (d *Design) Values(c sparse.Column) []float64 {
	if c.Values() == nil {
		return d.ones[:c.Len()]
	}
	return c.Values()[:c.Len()]
}

// Square returns the weighted sum of the squares of a column's entries.
func (d *Design) Square(c sparse.Column, weight []float64) float64 {
	sum := 0.0
	for e, value := range d.Values(c) {
		sum += weight[c.Rows()[e]] * value * value
	}
	return sum
}

// Enter returns the Design's point that has the same scores as the problem's point x.
func (d *Design) Enter(x []float64) []float64 { return d.convert(x, 1) }

// Leave is the inverse of Enter.
func (d *Design) Leave(x []float64) []float64 { return d.convert(x, -1) }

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
// Design's row i, indexed by place.
func (t *Task) Rows() *sparse.CSC {
	d := t.Design()
	if d.rows != nil {
		return d.rows
	}
	columns, start, valued := d.Columns[:t.Penalised()], make([]int, len(d.ones)+2), false
	for _, column := range columns {
		valued = valued || column.Values() != nil
		for _, i := range column.Rows() {
			start[i+2]++
		}
	}
	for i := range start[1:] {
		start[i+1] += start[i]
	}
	// Filling row i moves next[i] from the row's start to its end.
	entries, next := start[len(start)-1], start[1:]
	index, values := make([]uint32, entries), []float64(nil)
	if valued {
		values = make([]float64, entries)
	}
	for k, column := range columns {
		for e, value := range d.Values(column) {
			i := column.Rows()[e]
			index[next[i]] = uint32(k)
			if valued {
				values[next[i]] = value
			}
			next[i]++
		}
	}
	t.Shard.Work += int64(3 * entries)
	d.rows, _ = sparse.NewCSC(len(columns), start[:len(start)-1], index, values) // it was made well formed
	return d.rows
}
