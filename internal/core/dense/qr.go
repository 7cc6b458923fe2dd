// Package dense holds the dense linear algebra of Newton's method on a working set:
// square roots of a Hessian, and the minimisation of a quadratic plus an l1 norm.
//
// A matrix is a slice of its rows, and every operation works along rows. It is
// written on the project's own kernels, so that it rounds alike on any number of cores.
package dense

import (
	"math"

	"github.com/spyglass/spyglass/sparse"
)

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, columns int) [][]float64 {
	cells, m := make([]float64, rows*columns), make([][]float64, rows)
	for i := range m {
		m[i] = cells[i*columns:][:columns:columns]
	}
	return m
}

// Triangularise overwrites the rows of A with those of R in A = QR, by Householder
// reflections. It returns the rows that are not zero, which come first: row i of
// them is zero before column i. The rest are left as zeros. Zeros in A save work.
func Triangularise(rows [][]float64) [][]float64 { return triangularise(rows, nil) }

// Abandoned is asked now and then in a long computation. Once it reports true, that
// ends soon with a result that means nothing. A nil Abandoned never does.
type Abandoned func() bool

func (a Abandoned) now() bool { return a != nil && a() }

func triangularise(rows [][]float64, abandoned Abandoned) [][]float64 {
	if len(rows) == 0 {
		return nil
	}
	k, scratch := 0, make([]float64, len(rows[0]))
	for j := 0; j < len(scratch) && k < len(rows) && !abandoned.now(); j++ {
		if householder(rows[k:], j, j, scratch) {
			k++
		}
	}
	return rows[:k]
}

// householder makes column j zero in every row but the first, and reports whether it
// is non-zero there. The rows must be zero before column from. The row with the
// largest entry goes first, which keeps rows of very different sizes accurate.
func householder(rows [][]float64, j, from int, scratch []float64) bool {
	top, length := columnNorm(rows, j)
	if length == 0 {
		return false
	}
	rows[0], rows[top] = rows[top], rows[0]
	// The reflection is I − τ·uuᵀ. u is the column over divisor, but for a 1 in the first row.
	pivot := -math.Copysign(length, rows[0][j])
	divisor := rows[0][j] - pivot
	tau := -divisor / pivot
	sum, others := scratch[from:len(rows[0])], false
	copy(sum, rows[0][from:])
	for _, row := range rows[1:] {
		if row[j] != 0 {
			sparse.Axpy(sum, row[j]/divisor, row[from:])
			others = true
		}
	}
	if !others {
		return true
	}
	for _, row := range rows[1:] {
		if row[j] != 0 {
			sparse.Axpy(row[from:], -tau*(row[j]/divisor), sum)
			row[j] = 0
		}
	}
	sparse.Axpy(rows[0][from:], -tau, sum)
	rows[0][j] = pivot
	return true
}

// columnNorm returns the row with the largest entry in column j, and the column's
// Euclidean norm, whose square may be out of range.
func columnNorm(rows [][]float64, j int) (top int, norm float64) {
	largest := 0.0
	for i, row := range rows {
		if size := math.Abs(row[j]); size > largest {
			top, largest = i, size
		}
	}
	if largest == 0 {
		return 0, 0
	}
	for _, row := range rows {
		ratio := row[j] / largest
		norm += ratio * ratio
	}
	return top, largest * math.Sqrt(norm)
}

// rotate applies to two rows the Givens rotation that makes b[j] zero.
func rotate(a, b []float64, j int) {
	if b[j] == 0 {
		return
	}
	length := math.Hypot(a[j], b[j])
	c, s := a[j]/length, b[j]/length
	b = b[:len(a)]
	for k, x := range a {
		a[k], b[k] = c*x+s*b[k], c*b[k]-s*x
	}
	b[j] = 0
}

// Pack returns the rows of an upper triangle one after another, row i from column i.
func Pack(rows [][]float64) []float64 {
	var packed []float64
	for i, row := range rows {
		packed = append(packed, row[i:]...)
	}
	return packed
}

// Unpack is the inverse of Pack, for rows of n columns.
func Unpack(packed []float64, n int) [][]float64 {
	count, _ := PackedRows(len(packed), n)
	rows := NewMatrix(count, n)
	for i, row := range rows {
		packed = packed[copy(row[i:], packed):]
	}
	return rows
}

// PackedRows returns how many rows of n columns Pack makes that many numbers of,
// and whether they are a whole number of rows.
func PackedRows(length, n int) (rows int, whole bool) {
	for ; rows < n && length >= n-rows; rows++ {
		length -= n - rows
	}
	return rows, length == 0
}

// LowerRows cuts the rows of a lower triangle, from row first on, out of their concatenation.
func LowerRows(packed []float64, first int) (rows [][]float64) {
	for length := first + 1; length <= len(packed); length++ {
		rows, packed = append(rows, packed[:length:length]), packed[length:]
	}
	return rows
}
