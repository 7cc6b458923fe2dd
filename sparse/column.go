package sparse

import "slices"

// Column is the stored entries of one column of a matrix, or a run of them. The
// zero Column is empty.
type Column struct {
	row   []uint32  // rising, which the kernels in assembly rely on in place of bounds checks
	value []float64 // nil when every entry is 1
}

// NewColumn returns the column that has values[k] in row rows[k], or 1 there if
// values is nil. It keeps the slices, which must not change afterwards. It panics
// unless the rows rise and each has a value.
func NewColumn(rows []uint32, values []float64) Column {
	if values != nil && len(values) != len(rows) || !rising(rows) {
		panic("sparse: a column's rows must rise, and each have a value")
	}
	return Column{rows, values}
}

func rising(rows []uint32) bool {
	for k := 1; k < len(rows); k++ {
		if rows[k] <= rows[k-1] {
			return false
		}
	}
	return true
}

// Len returns the number of stored entries.
func (c Column) Len() int { return len(c.row) }

// Rows returns the entries' rows, rising. They must not be changed.
func (c Column) Rows() []uint32 { return c.row }

// Values returns the entries' values, or nil if they are all 1. They must not be changed.
func (c Column) Values() []float64 { return c.value }

// Within returns the entries in rows lo up to hi.
func (c Column) Within(lo, hi int) Column {
	from, _ := slices.BinarySearch(c.row, uint32(lo))
	to, _ := slices.BinarySearch(c.row, uint32(hi))
	if c.value == nil {
		return Column{row: c.row[from:to]}
	}
	return Column{c.row[from:to], c.value[from:to]}
}

// span checks that v has a place for each of the entries, so that the kernels
// need not. It reports whether they fill consecutive rows, as dense kernels need.
func (c Column) span(v []float64) (consecutive bool) {
	n := len(c.row)
	_ = v[c.row[n-1]]
	return int(c.row[n-1]-c.row[0]) == n-1
}

// Dot returns the column's inner product with the dense vector v.
func (c Column) Dot(v []float64) float64 {
	switch long := vectorized && len(c.row) >= minVectorLength; {
	case !long && c.value == nil:
		return gatherSum(c.row, v)
	case !long:
		return gatherDot(c.row, c.value, v)
	}
	switch consecutive := c.span(v); {
	case c.value == nil:
		return gatherSumVector(c.row, v)
	case consecutive:
		return Dot(c.value, v[c.row[0]:])
	}
	return gatherDotVector(c.row, c.value[:len(c.row)], v)
}

// AddTo adds a times the column to the dense vector v.
func (c Column) AddTo(v []float64, a float64) {
	switch long := vectorized && len(c.row) >= minVectorLength; {
	case !long && c.value == nil:
		scatterConstant(c.row, a, v)
	case !long:
		scatterAxpy(c.row, c.value, a, v)
	case c.span(v) && c.value != nil:
		Axpy(v[c.row[0]:], a, c.value)
	case c.value == nil:
		scatterConstantVector(c.row, a, v)
	default:
		scatterAxpyVector(c.row, c.value[:len(c.row)], a, v)
	}
}

// Moments returns the mean and the variance of the column, its absent entries
// counted as zeros, under row weights that sum to total.
func (c Column) Moments(weight []float64, total float64) (mean, variance float64) {
	if total <= 0 {
		return 0, 0
	}
	mean = c.Dot(weight) / total
	if c.value == nil {
		return mean, max(mean*(1-mean), 0)
	}
	if square := gatherSquares(c.row, c.value, weight) / total; square > 2*mean*mean {
		return mean, square - mean*mean
	}
	// Deviations from the mean, not raw squares: values near 1,000 would cancel.
	// Their sum corrects the rounding of the mean, which matters for values near 1e18.
	covered, drift := 0.0, 0.0
	for k, i := range c.row {
		d := c.value[k] - mean
		drift += weight[i] * d
		variance += weight[i] * d * d
		covered += weight[i]
	}
	// A remainder within the rounding of the weights' sum means that no absent row has any weight.
	const sumRounding = 1e-13
	if absent := total - covered; len(c.row) < len(weight) && absent > sumRounding*total {
		drift -= absent * mean
		variance += absent * mean * mean
	}
	drift /= total
	return mean + drift, max(variance/total-drift*drift, 0)
}
