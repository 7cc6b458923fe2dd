package qn

import "github.com/spyglass/spyglass/sparse"

// lowRank is a matrix with a row for each place of the working set, and few columns. The first
// are the means of B₀. Each place is in only one of those, so together they cost as much as one.
type lowRank struct {
	means int
	// mean holds each place's entry in the mean of its output. output is nil unless there are several.
	mean   []float64
	output []int32
	dense  [][]float64
}

// rank returns the number of columns.
func (u lowRank) rank() int { return u.means + len(u.dense) }

// cost returns that of one row's part in a product, in multiplications of a vector kernel.
func (u lowRank) cost() int { return min(u.means, scalarWork) + len(u.dense) }

// with returns the matrix that has the same means, and those other columns.
func (u lowRank) with(dense [][]float64) lowRank {
	u.dense = dense
	return u
}

// meanOf returns which mean a place is in. There must be some.
func (u lowRank) meanOf(k int) int {
	if u.output == nil {
		return 0
	}
	return int(u.output[k])
}

// row sets out to row k.
func (u lowRank) row(out []float64, k int) {
	clear(out[:u.means])
	if u.means > 0 {
		out[u.meanOf(k)] = u.mean[k]
	}
	for a, column := range u.dense {
		out[u.means+a] = column[k]
	}
}

// addProducts adds to out each column's product with v, which holds the places from lo on.
func (u lowRank) addProducts(out []float64, lo int, v []float64) {
	switch {
	case u.output != nil:
		mean, output := u.mean[lo:][:len(v)], u.output[lo:][:len(v)]
		for k, value := range v {
			out[output[k]] += mean[k] * value
		}
	case u.means == 1:
		out[0] += sparse.Dot(v, u.mean[lo:])
	}
	addProducts(out[u.means:], u.dense, lo, v)
}

// addCombination adds to v, which holds the places from lo on, the columns times scale·weights.
func (u lowRank) addCombination(v []float64, lo int, scale float64, weights []float64) {
	switch {
	case u.output != nil:
		mean, output := u.mean[lo:][:len(v)], u.output[lo:][:len(v)]
		for k := range v {
			v[k] += scale * weights[output[k]] * mean[k]
		}
	case u.means == 1 && weights[0] != 0:
		sparse.Axpy(v, scale*weights[0], u.mean[lo:lo+len(v)])
	}
	addCombination(v, u.dense, lo, scale, weights[u.means:])
}

// products returns each column's product with v.
func (u lowRank) products(v []float64) []float64 {
	return sweep(countRuns(len(v)), len(v)*u.cost(), u.rank(), func(run int, total []float64) {
		lo, hi := runBounds(run, len(v))
		u.addProducts(total, lo, v[lo:hi])
	})
}
