package dense

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

const (
	// A column is taken for a combination of others when what they leave of it is
	// this part of their size. Both are well above the rounding of the factor, which
	// for a Gram matrix is far coarser.
	qrRankTolerance, gramRankTolerance = 1e-13, 1e-9
	// The pivots of a Gram matrix with a unit diagonal are rounding below zeroPivot,
	// and have enough digits above safePivot.
	zeroPivot, safePivot = 1e-13, 1e-9
	// A preferred column goes before the others while its pivot is above this.
	preferredPivot = 1e-3
	// A column's rank is in doubt only if the others leave less than this part of it.
	clearlyIndependent = 1e-3
)

// Root is a square root M of a Hessian H = MᵀM, which may be singular.
//
// Some independent columns are basic, and M is kept upper triangular in those by
// orthogonal transformations of its rows. So making a column basic, or undoing
// that, costs one pass over M and loses no accuracy.
type Root struct {
	// Work counts the effort spent, in the units of shard.Shard.Work.
	Work int64
	// Uncertainty bounds, for each column, an error of M that is not this package's own
	// rounding. Columns that are dependent to within it count as dependent. It starts at zero.
	Uncertainty []float64

	n int
	// rows has a column more than H. That holds M·d for the step d so far, which so
	// goes through the same transformations.
	rows      [][]float64
	norm      []float64 // of each column
	tolerance float64
	// Row i has its pivot in column basic[i], and is zero in the basic columns before that.
	basic   []int
	isBasic []bool
	// order lists every column, in the order that costs least to make basic.
	order     []int
	scratch   []float64
	abandoned Abandoned
}

// flopsPerWork is how many multiplications in a dense kernel take the time of one unit of work.
const flopsPerWork = 4

func newRoot(rows [][]float64, n int, tolerance float64, abandoned Abandoned) *Root {
	r := &Root{abandoned: abandoned, Uncertainty: make([]float64, n), n: n, rows: rows, norm: make([]float64, n), tolerance: tolerance, isBasic: make([]bool, n), scratch: make([]float64, n+1)}
	for j := range r.norm {
		_, r.norm[j] = columnNorm(rows, j)
	}
	return r
}

// FromRows returns the root of AᵀA, for a matrix A of n columns, which it overwrites.
// It resolves columns that agree to about 13 digits.
func FromRows(a [][]float64, n int, abandoned Abandoned) *Root {
	triangle := triangularise(a, abandoned)
	rows := NewMatrix(len(triangle), n+1)
	for i, row := range triangle {
		copy(rows[i], row)
	}
	r := newRoot(rows, n, qrRankTolerance, abandoned)
	for j := range n {
		r.order = append(r.order, j)
	}
	r.Work = int64(len(a)) * int64(n*n) / flopsPerWork
	return r
}

// FromGram returns the root of the Gram matrix whose lower triangle is given, by
// Cholesky's method with diagonal pivoting. The preferred columns are likely to
// be basic. It returns nil if some columns are so nearly dependent that the
// matrix has lost them; FromRows can then do better.
func FromGram(gram [][]float64, preferred []bool, abandoned Abandoned) *Root {
	n := len(gram)
	scale, left, order := make([]float64, n), make([]float64, n), make([]int, n)
	for j := range n {
		order[j] = j
		if gram[j][j] > 0 {
			scale[j], left[j] = math.Sqrt(gram[j][j]), 1
		}
	}
	// lower[j] is column j of the root, for the matrix scaled to a unit diagonal.
	lower, rank := NewMatrix(n, n), 0
	for ; rank < n && !abandoned.now(); rank++ {
		at := rank + choosePivot(order[rank:], left, preferred)
		p := order[at]
		if left[p] <= zeroPivot {
			break
		}
		if left[p] < safePivot {
			return nil
		}
		order[rank], order[at] = p, order[rank]
		pivot := math.Sqrt(left[p])
		lower[p][rank] = pivot
		for _, j := range order[rank+1:] {
			if scale[j] > 0 {
				entry := (gram[max(p, j)][min(p, j)]/scale[p]/scale[j] - sparse.Dot(lower[p][:rank], lower[j])) / pivot
				lower[j][rank] = entry
				left[j] -= entry * entry
			}
		}
	}
	rows := NewMatrix(rank, n+1)
	for j, column := range lower {
		for i, row := range rows {
			row[j] = column[i] * scale[j]
		}
	}
	r := newRoot(rows, n, gramRankTolerance, abandoned)
	r.order = order
	r.Work = int64(n) * int64(n*rank) / (6 * flopsPerWork)
	return r
}

// choosePivot returns the place in candidates of the column of which most is left,
// among the preferred ones if any of those is large enough.
func choosePivot(candidates []int, left []float64, preferred []bool) int {
	best, bestPreferred := 0, -1
	for k, j := range candidates {
		if left[j] > left[candidates[best]] {
			best = k
		}
		if preferred[j] && left[j] > preferredPivot && (bestPreferred < 0 || left[j] > left[candidates[bestPreferred]]) {
			bestPreferred = k
		}
	}
	if bestPreferred >= 0 {
		return bestPreferred
	}
	return best
}

// Norm returns the root of H's diagonal in column j.
func (r *Root) Norm(j int) float64 { return r.norm[j] }

// leftOf returns the norm of what the basic columns leave of column j.
func (r *Root) leftOf(j int) float64 {
	_, left := columnNorm(r.rows[len(r.basic):], j)
	return left
}

// add makes column j basic and returns nil. If j is a combination of the basic
// columns it changes nothing, and returns that combination's coefficients, by column.
func (r *Root) add(j int) (combination []float64) {
	k := len(r.basic)
	left := r.leftOf(j)
	if left <= clearlyIndependent*r.norm[j] {
		target := make([]float64, k)
		for i := range target {
			target[i] = r.rows[i][j]
		}
		combination = r.solve(target)
		// Rounding is relative to all the columns that take part.
		rounding := r.tolerance*r.norm[j] + r.Uncertainty[j]
		for _, b := range r.basic {
			rounding += math.Abs(combination[b]) * (r.tolerance*r.norm[b] + r.Uncertainty[b])
		}
		if left <= rounding {
			return combination
		}
	}
	for _, row := range r.rows[k:] {
		if row[j] != 0 {
			r.Work += int64(2 * r.n / flopsPerWork)
		}
	}
	householder(r.rows[k:], j, 0, r.scratch)
	r.basic = append(r.basic, j)
	r.isBasic[j] = true
	return nil
}

// remove makes a basic column no longer so.
func (r *Root) remove(j int) {
	at := slices.Index(r.basic, j)
	r.basic = slices.Delete(r.basic, at, at+1)
	r.isBasic[j] = false
	for i := at; i < len(r.basic); i++ {
		rotate(r.rows[i], r.rows[i+1], r.basic[i])
	}
	r.Work += int64(4 * (len(r.basic) - at) * r.n / flopsPerWork)
}

// solve returns the x, by column and zero but in the basic ones, for which the
// first rows of M·x are z.
func (r *Root) solve(z []float64) []float64 {
	x := make([]float64, r.n)
	for i, j := range slices.Backward(r.basic) {
		x[j] = (z[i] - sparse.Dot(x, r.rows[i])) / r.rows[i][j]
	}
	r.Work += int64(len(z) * r.n / flopsPerWork)
	return x
}

// solveTransposed returns the z, by row, for which Mᵀz is b in the basic columns. It overwrites b.
func (r *Root) solveTransposed(b []float64) []float64 {
	z := make([]float64, len(r.basic))
	for i, j := range r.basic {
		z[i] = b[j] / r.rows[i][j]
		sparse.Axpy(b, -z[i], r.rows[i][:r.n])
	}
	r.Work += int64(len(z) * r.n / flopsPerWork)
	return z
}
