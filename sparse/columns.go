package sparse

import (
	"maps"
	"slices"
)

// CSC is a matrix in compressed sparse column form that stores only the
// features present in it, so its size does not depend on the largest index.
// Any subset of its columns is already packed: a method that works on a few
// features reads their entries and no others.
type CSC struct {
	Rows    int
	Feature []uint32  // each column's feature index, rising
	Start   []int     // column c is entries Start[c] up to Start[c+1]
	Row     []uint32  // rising within a column
	Value   []float64 // nil when every entry is 1
}

// Column is a run of entries from one column.
type Column struct {
	Row   []uint32
	Value []float64 // nil when every entry is 1
}

// Transpose gathers consecutive blocks of rows into columns.
func Transpose(blocks []CSR) *CSC {
	m := &CSC{}
	entries, largest, valued := 0, uint32(0), false
	for _, b := range blocks {
		m.Rows += b.Len()
		entries += b.Entries()
		valued = valued || b.Value != nil
		for i := range b.Len() {
			if index, _ := b.Row(i); len(index) > 0 {
				largest = max(largest, index[len(index)-1])
			}
		}
	}
	// A table with a slot for every index is fastest, while it is no larger
	// than the entries themselves.
	var features []uint32
	if int(largest) > 2*entries+1024 {
		blocks, features = renumber(blocks)
		largest = uint32(len(features))
	}
	// start[j+1] is first feature j's count, then where its next entry goes, and so at last its end.
	start := make([]int, int(largest)+2)
	next := start[1:]
	for _, b := range blocks {
		for _, j := range b.stored() {
			next[j]++
		}
	}
	present, at := 0, 0
	for j, count := range next {
		next[j], present, at = at, present+min(count, 1), at+count
	}
	m.Row = make([]uint32, entries)
	if valued {
		m.Value = make([]float64, entries)
	}
	m.fill(blocks, next)

	// The absent features are squeezed out without a branch, since whether one is
	// present is a coin toss to the processor.
	m.Feature = make([]uint32, present+1)
	for j, c, last := 0, 0, 0; j < len(next); j++ {
		end := next[j]
		m.Feature[c], next[c] = uint32(j), end
		c, last = c+min(end-last, 1), end
	}
	m.Feature, m.Start = m.Feature[:present], start[:present+1]
	if 2*present < len(start) {
		m.Start = slices.Clone(m.Start)
	}
	if features != nil {
		m.Feature = features
	}
	return m
}

// lookAhead is how far past a row's end scatterRowVector reads.
const lookAhead = 48

// fill copies each entry to the place that next holds for its feature.
func (m *CSC) fill(blocks []CSR, next []int) {
	row := uint32(0)
	for _, b := range blocks {
		for i := range b.Len() {
			index, value := b.Row(i)
			if vectorized && (value != nil) == (m.Value != nil) && b.Start[i+1]+lookAhead <= b.Start[b.Len()] {
				scatterRowVector(index, value, row, next, m.Row, m.Value)
			} else {
				scatterRow(index, value, row, next, m.Row, m.Value)
			}
			row++
		}
	}
}

func scatterRow(index []uint32, value []float64, row uint32, next []int, rows []uint32, values []float64) {
	for k, j := range index {
		at := next[j]
		rows[at], next[j] = row, at+1
		if value != nil {
			values[at] = value[k]
		} else if values != nil {
			values[at] = 1
		}
	}
}

// stored returns the indices of all the block's entries.
func (r CSR) stored() []uint32 {
	if r.Len() == 0 {
		return nil
	}
	return r.Index[r.Start[0]:r.Start[r.Len()]]
}

// renumber returns the blocks with each index replaced by its rank among the
// features present, and those features.
func renumber(blocks []CSR) ([]CSR, []uint32) {
	rank := map[uint32]uint32{}
	for _, b := range blocks {
		for _, j := range b.stored() {
			rank[j] = 0
		}
	}
	features := slices.Sorted(maps.Keys(rank))
	for k, j := range features {
		rank[j] = uint32(k)
	}
	var ranked []CSR
	for _, b := range blocks {
		if b.Len() == 0 {
			continue
		}
		r := CSR{Start: slices.Clone(b.Start), Index: slices.Clone(b.stored())}
		for i := range r.Start {
			r.Start[i] -= b.Start[0]
		}
		for k, j := range r.Index {
			r.Index[k] = rank[j]
		}
		if b.Value != nil {
			r.Value = b.Value[b.Start[0]:]
		}
		ranked = append(ranked, r)
	}
	return ranked, features
}

// Column returns column c, sharing m's storage.
func (m *CSC) Column(c int) Column {
	lo, hi := m.Start[c], m.Start[c+1]
	if m.Value == nil {
		return Column{Row: m.Row[lo:hi]}
	}
	return Column{m.Row[lo:hi], m.Value[lo:hi]}
}

// Within returns the entries in rows lo up to hi.
func (c Column) Within(lo, hi int) Column {
	from, _ := slices.BinarySearch(c.Row, uint32(lo))
	to, _ := slices.BinarySearch(c.Row, uint32(hi))
	if c.Value == nil {
		return Column{Row: c.Row[from:to]}
	}
	return Column{c.Row[from:to], c.Value[from:to]}
}

// span checks that v has a place for each of the entries, so that the kernels
// need not. It reports whether they fill consecutive rows, as dense kernels need.
func (c Column) span(v []float64) (solid bool) {
	n := len(c.Row)
	_ = v[c.Row[n-1]]
	return int(c.Row[n-1]-c.Row[0]) == n-1
}

// Dot returns the column's inner product with the dense vector v.
func (c Column) Dot(v []float64) float64 {
	switch long := vectorized && len(c.Row) >= minVectorLength; {
	case !long && c.Value == nil:
		return gatherSum(c.Row, v)
	case !long:
		return gatherDot(c.Row, c.Value, v)
	}
	switch solid := c.span(v); {
	case c.Value == nil:
		return gatherSumVector(c.Row, v)
	case solid:
		return Dot(c.Value, v[c.Row[0]:])
	}
	return gatherDotVector(c.Row, c.Value[:len(c.Row)], v)
}

// AddTo adds a times the column to the dense vector v.
func (c Column) AddTo(v []float64, a float64) {
	switch long := vectorized && len(c.Row) >= minVectorLength; {
	case !long && c.Value == nil:
		scatterConstant(c.Row, a, v)
	case !long:
		scatterAxpy(c.Row, c.Value, a, v)
	case c.span(v) && c.Value != nil:
		Axpy(v[c.Row[0]:], a, c.Value)
	case c.Value == nil:
		scatterConstantVector(c.Row, a, v)
	default:
		scatterAxpyVector(c.Row, c.Value[:len(c.Row)], a, v)
	}
}

// Moments returns the mean and the variance of the column, its absent entries
// counted as zeros, under row weights that sum to total.
func (c Column) Moments(weight []float64, total float64) (mean, variance float64) {
	if total <= 0 {
		return 0, 0
	}
	mean = c.Dot(weight) / total
	if c.Value == nil {
		return mean, max(mean*(1-mean), 0)
	}
	if square := gatherSquares(c.Row, c.Value, weight) / total; square > 2*mean*mean {
		return mean, square - mean*mean
	}
	// Deviations from the mean, not raw squares: values near 1,000 would cancel.
	covered := 0.0
	for k, i := range c.Row {
		d := c.Value[k] - mean
		variance += weight[i] * d * d
		covered += weight[i]
	}
	if len(c.Row) < len(weight) {
		variance += max(total-covered, 0) * mean * mean
	}
	return mean, variance / total
}

// Dots sets out[c] to column c's inner product with v, for c from lo up to hi.
// Most columns of text are a few entries long, and are summed on the spot.
func (m *CSC) Dots(out []float64, lo, hi int, v []float64) {
	start, out := m.Start[lo:hi+1], out[lo:hi]
	for c := range out {
		from, to, sum := start[c], start[c+1], 0.0
		switch {
		case to-from >= 2*minVectorLength:
			sum = m.Column(lo + c).Dot(v)
		case m.Value == nil:
			for _, i := range m.Row[from:to] {
				sum += v[i]
			}
		default:
			for k, value := range m.Value[from:to] {
				sum += value * v[m.Row[from+k]]
			}
		}
		out[c] = sum
	}
}
