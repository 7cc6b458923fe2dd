package dense

import (
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

// ldl is the factorisation L·D·Lᵀ of a positive definite matrix that gains and loses
// columns. Each change, and each solve, costs about the square of their number.
type ldl struct {
	// below[i] is column i of L under its unit diagonal, and pivot is the diagonal of D.
	below [][]float64
	pivot []float64
	// spare holds slices that are no longer in use.
	spare [][]float64
}

func (f *ldl) reset() {
	f.spare = append(f.spare, f.below...)
	f.below, f.pivot = f.below[:0], f.pivot[:0]
}

// forward overwrites b with L⁻¹·b.
func (f *ldl) forward(b []float64) {
	for i, column := range f.below {
		if b[i] != 0 {
			sparse.Axpy(b[i+1:], -b[i], column)
		}
	}
}

// solve overwrites b with the solution of L·D·Lᵀ·x = b.
func (f *ldl) solve(b []float64) {
	f.forward(b)
	for i, column := range slices.Backward(f.below) {
		b[i] = b[i]/f.pivot[i] - sparse.Dot(column, b[i+1:])
	}
}

// grow adds a last column, given its entries above the diagonal, which it overwrites,
// and on it. It changes nothing, and reports false, unless the new pivot is above minPivot.
func (f *ldl) grow(above []float64, diagonal, minPivot float64) bool {
	f.forward(above)
	for i, value := range above {
		above[i] = value / f.pivot[i]
		diagonal -= value * above[i]
	}
	if !(diagonal > minPivot) {
		return false
	}
	for i, value := range above {
		f.below[i] = append(f.below[i], value)
	}
	var last []float64
	if n := len(f.spare); n > 0 {
		last, f.spare = f.spare[n-1][:0], f.spare[:n-1]
	}
	f.below, f.pivot = append(f.below, last), append(f.pivot, diagonal)
	return true
}

// remove takes out row and column k.
func (f *ldl) remove(k int) {
	column, pivot := f.below[k], f.pivot[k]
	for i := range k {
		f.below[i] = slices.Delete(f.below[i], k-i-1, k-i)
	}
	f.below, f.pivot = slices.Delete(f.below, k, k+1), slices.Delete(f.pivot, k, k+1)
	f.addOuter(k, pivot, column)
	f.spare = append(f.spare, column)
}

// addOuter adds weight·v·vᵀ to the rows and columns from first on, and overwrites v. It is
// method C1 of Gill, Golub, Murray and Saunders, "Methods for modifying matrix factorizations".
// It reports false, and leaves the factor spoilt, if a negative weight leaves too little of a pivot.
func (f *ldl) addOuter(first int, weight float64, v []float64) bool {
	// A pivot that falls to this part of itself has lost half its digits.
	const minLeft = 1e-8
	for k, p := range v {
		if p == 0 {
			continue
		}
		i := first + k
		pivot := f.pivot[i] + weight*p*p
		if !(pivot > minLeft*f.pivot[i]) {
			return false
		}
		sparse.Axpy(v[k+1:], -p, f.below[i])
		sparse.Axpy(f.below[i], weight*p/pivot, v[k+1:])
		weight *= f.pivot[i] / pivot
		f.pivot[i] = pivot
	}
	return true
}
