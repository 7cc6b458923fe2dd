package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

// square is a small symmetric matrix, stored in full by rows.
type square struct {
	n     int
	cells []float64
}

func (a *square) reset(n int) {
	a.n, a.cells = n, slices.Grow(a.cells[:0], n*n)[:n*n]
	clear(a.cells)
}

func (a square) row(i int) []float64 { return a.cells[i*a.n:][:a.n] }

func (a square) set(i, j int, value float64) { a.cells[i*a.n+j], a.cells[j*a.n+i] = value, value }

// lu is Gaussian elimination with partial pivoting. It is written here, on the
// project's own kernels, because it runs several times a round on matrices too
// small to repay a library's blocking, and must round alike on any number of cores.
type lu struct {
	square
	pivots []int
}

// factor reports whether a is regular.
func (f *lu) factor(a square) bool {
	f.n, f.cells, f.pivots = a.n, append(f.cells[:0], a.cells...), f.pivots[:0]
	for j := range f.n {
		best := j
		for i := j + 1; i < f.n; i++ {
			if math.Abs(f.cells[i*f.n+j]) > math.Abs(f.cells[best*f.n+j]) {
				best = i
			}
		}
		f.pivots = append(f.pivots, best)
		top, other := f.row(j), f.row(best)
		for k := range top {
			top[k], other[k] = other[k], top[k]
		}
		if size := math.Abs(top[j]); !(size > 0) || math.IsInf(size, 1) {
			return false
		}
		for i := j + 1; i < f.n; i++ {
			row := f.row(i)
			if row[j] == 0 {
				continue // as most are between the means of many outputs
			}
			row[j] /= top[j]
			sparse.Axpy(row[j+1:], -row[j], top[j+1:])
		}
	}
	return true
}

// solve replaces b with the solution of a·x = b.
func (f *lu) solve(b []float64) {
	for j, pivot := range f.pivots {
		b[j], b[pivot] = b[pivot], b[j]
	}
	for i := range f.n {
		b[i] -= sparse.Dot(f.row(i)[:i], b)
	}
	for i := f.n - 1; i >= 0; i-- {
		b[i] = (b[i] - sparse.Dot(f.row(i)[i+1:], b[i+1:])) / f.row(i)[i]
	}
}
