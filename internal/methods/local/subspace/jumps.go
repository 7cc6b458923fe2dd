package subspace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/spyglass/spyglass/sparse"
)

// stride is the spacing of the artificial jumps of section 2.2.3. They are always
// drawn, which makes P block diagonal with blocks of at most this size.
const stride = 32

// jumps has a subspace for each pair of neighbouring features: subspace i lets the
// coefficients change after feature i. Projecting on a selection takes the mean
// of each piece between its jumps. The outputs of a multinomial loss share their jumps.
type jumps struct{ *state }

// basis holds Q = P^(−1/2) and its inverse for a run of features between sure jumps.
type basis struct{ q, inverse *mat.Dense }

func (j jumps) structure(x []float64) []bool {
	outputs := j.Problem.Outputs
	open := make([]bool, max(j.Problem.Features-1, 0))
	for i := range open {
		open[i] = !slices.Equal(x[i*outputs:][:outputs], x[(i+1)*outputs:][:outputs])
	}
	return open
}

func (j jumps) law(sure []bool) *law {
	for i := stride - 1; i < len(sure); i += stride {
		sure[i] = true
	}
	l := j.newLaw(sure)
	l.stride, l.bases, l.least = stride, map[int]basis{}, 1
	for lo, hi := range pieces(sure) {
		if _, known := l.bases[hi-lo]; !known {
			b, least := newBasis(l.meanProjection(hi - lo))
			l.bases[hi-lo], l.least = b, min(l.least, least)
			j.Shard.Work += cube(hi - lo)
		}
	}
	return l
}

// cube is the work of an eigendecomposition.
func cube(n int) int64 { return int64(8 * n * n * n) }

// pieces gives the runs of features, lo up to hi, that the marked jumps part.
func pieces(marked []bool) func(yield func(lo, hi int) bool) {
	return func(yield func(lo, hi int) bool) {
		lo := 0
		for i := range len(marked) + 1 {
			if i == len(marked) || marked[i] {
				if !yield(lo, i+1) {
					return
				}
				lo = i + 1
			}
		}
	}
}

// meanProjection returns P, exactly, for a run of n features between sure jumps.
func (l *law) meanProjection(n int) *mat.SymDense {
	p := mat.NewSymDense(n, nil)
	for a := range n {
		// tail sums, over the pieces from a to b or beyond, probability over length.
		tail := 0.0
		for b := n - 1; b >= a; b-- {
			// A piece has no jump inside it, and one at each end that is not the run's.
			chance := l.missed(b - a)
			if a > 0 {
				chance -= l.missed(b - a + 1)
			}
			if b < n-1 {
				chance -= l.missed(b - a + 1)
			}
			if a > 0 && b < n-1 {
				chance += l.missed(b - a + 2)
			}
			tail += chance / float64(b-a+1)
			p.SetSym(a, b, tail)
			if a > 0 {
				p.SetSym(a, b, tail+p.At(a-1, b))
			}
		}
	}
	return p
}

// newBasis returns the basis for P, and P's least eigenvalue.
func newBasis(p *mat.SymDense) (basis, float64) {
	var eigen mat.EigenSym
	eigen.Factorize(p, true)
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	power := func(exponent float64) *mat.Dense {
		var scaled, product mat.Dense
		scaled.Apply(func(_, k int, v float64) float64 { return v * math.Pow(values[k], exponent) }, &vectors)
		product.Mul(&scaled, vectors.T())
		return &product
	}
	return basis{power(-0.5), power(0.5)}, values[0]
}

// cost takes the largest over the blocks between artificial jumps, which both laws share.
func (j jumps) cost(next, last *law) float64 {
	cost, seen := 1.0, map[[2][stride]bool]bool{}
	for lo := 0; lo <= len(next.sure); lo += stride {
		hi := min(lo+stride-1, len(next.sure))
		var pattern [2][stride]bool
		copy(pattern[0][:], next.sure[lo:hi])
		copy(pattern[1][:], last.sure[lo:hi])
		if seen[pattern] && hi < len(next.sure) {
			continue
		}
		seen[pattern] = true
		n := hi - lo + 1
		q, inverse := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
		for a, b := range pieces(next.sure[lo:hi]) {
			q.Slice(a, b, a, b).(*mat.Dense).Copy(next.bases[b-a].q)
		}
		for a, b := range pieces(last.sure[lo:hi]) {
			inverse.Slice(a, b, a, b).(*mat.Dense).Copy(last.bases[b-a].inverse)
		}
		var product mat.Dense
		product.Mul(q, inverse)
		var square mat.SymDense
		square.SymOuterK(1, &product)
		var eigen mat.EigenSym
		eigen.Factorize(&square, false)
		cost = max(cost, eigen.Values(nil)[n-1])
		j.Shard.Work += cube(n)
	}
	return cost
}

func (j jumps) iterate(l *law) int {
	drawn, size := l.draw(j.Random)
	outputs, penalised, y := j.Problem.Outputs, j.Penalised(), j.forward()
	copy(j.u[penalised:], y[penalised:])
	for lo, hi := range pieces(l.sure) {
		n, b := hi-lo, l.bases[hi-lo]
		for first := lo * outputs; first < min((lo+1)*outputs, penalised); first++ {
			var residual, turned [stride]float64
			for k := range n {
				residual[k] = y[first+k*outputs] - j.u[first+k*outputs]
			}
			for k := range n {
				turned[k] = sparse.Dot(b.q.RawRowView(k), residual[:])
			}
			for from, to := range pieces(drawn[lo : hi-1]) {
				mean := sparse.Total(turned[from:to]) / float64(to-from)
				for k := from; k < to; k++ {
					turned[k] = mean
				}
			}
			for k := range n {
				j.u[first+k*outputs] += sparse.Dot(b.inverse.RawRowView(k), turned[:])
			}
			j.Shard.Work += int64(n * n)
		}
	}
	copy(j.x, j.u)
	j.Regulariser.Prox(j.x, j.step)
	return size
}
