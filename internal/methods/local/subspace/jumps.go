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

// basis holds Q = P^(−1/2) and its inverse for a run of features between always-selected jumps.
type basis struct{ q, inverse *mat.Dense }

func (j jumps) support(x []float64) []bool {
	outputs := j.Problem.Outputs
	isJump := make([]bool, max(j.Problem.Features-1, 0))
	for i := range isJump {
		isJump[i] = !slices.Equal(x[i*outputs:][:outputs], x[(i+1)*outputs:][:outputs])
	}
	return isJump
}

func (j jumps) distribution(always []bool) *distribution {
	for i := stride - 1; i < len(always); i += stride {
		always[i] = true
	}
	d := j.newDistribution(always)
	d.stride = stride
	d.bases = map[int]basis{}
	d.minEigenvalue = 1
	for lo, hi := range pieces(always) {
		if _, known := d.bases[hi-lo]; !known {
			b, minEigenvalue := newBasis(d.meanProjection(hi - lo))
			d.bases[hi-lo] = b
			d.minEigenvalue = min(d.minEigenvalue, minEigenvalue)
			j.Shard.Work += eigenWork(hi - lo)
		}
	}
	return d
}

// eigenWork is the work of the eigendecomposition of an n × n matrix.
func eigenWork(n int) int64 { return int64(8 * n * n * n) }

// pieces yields the runs of features, lo up to hi, between the marked jumps.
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

// meanProjection returns P, exactly, for a run of n features between always-selected jumps.
func (d *distribution) meanProjection(n int) *mat.SymDense {
	p := mat.NewSymDense(n, nil)
	for a := range n {
		// tail sums, over the pieces from a to b or beyond, probability over length.
		tail := 0.0
		for b := n - 1; b >= a; b-- {
			// A piece has no jump inside it, and one at each end that is not the run's.
			// Its probability follows by inclusion and exclusion.
			probability := d.probabilityOfNone(b - a)
			if a > 0 {
				probability -= d.probabilityOfNone(b - a + 1)
			}
			if b < n-1 {
				probability -= d.probabilityOfNone(b - a + 1)
			}
			if a > 0 && b < n-1 {
				probability += d.probabilityOfNone(b - a + 2)
			}
			tail += probability / float64(b-a+1)
			p.SetSym(a, b, tail)
			if a > 0 {
				p.SetSym(a, b, tail+p.At(a-1, b))
			}
		}
	}
	return p
}

// newBasis returns the basis for P, and P's smallest eigenvalue.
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

// adaptationCost takes the largest over the blocks between artificial jumps, which both
// distributions share.
func (j jumps) adaptationCost(next, last *distribution) float64 {
	cost := 1.0
	seen := map[[2][stride]bool]bool{} // full blocks with the same jumps have the same cost
	for lo := 0; lo <= len(next.always); lo += stride {
		hi := min(lo+stride-1, len(next.always))
		var pattern [2][stride]bool
		copy(pattern[0][:], next.always[lo:hi])
		copy(pattern[1][:], last.always[lo:hi])
		if seen[pattern] && hi < len(next.always) {
			continue
		}
		seen[pattern] = true
		n := hi - lo + 1
		q, inverse := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
		for a, b := range pieces(next.always[lo:hi]) {
			q.Slice(a, b, a, b).(*mat.Dense).Copy(next.bases[b-a].q)
		}
		for a, b := range pieces(last.always[lo:hi]) {
			inverse.Slice(a, b, a, b).(*mat.Dense).Copy(last.bases[b-a].inverse)
		}
		var product mat.Dense
		product.Mul(q, inverse)
		var square mat.SymDense
		square.SymOuterK(1, &product)
		var eigen mat.EigenSym
		eigen.Factorize(&square, false)
		cost = max(cost, eigen.Values(nil)[n-1])
		j.Shard.Work += eigenWork(n)
	}
	return cost
}

func (j jumps) iterate(d *distribution) int {
	drawn, size := d.draw(j.Random)
	outputs, penalised := j.Problem.Outputs, j.Penalised()
	y := j.forward()
	copy(j.u[penalised:], y[penalised:])
	for lo, hi := range pieces(d.always) {
		n, b := hi-lo, d.bases[hi-lo]
		for first := lo * outputs; first < min((lo+1)*outputs, penalised); first++ {
			var residual, transformed [stride]float64
			for k := range n {
				residual[k] = y[first+k*outputs] - j.u[first+k*outputs]
			}
			for k := range n {
				transformed[k] = sparse.Dot(b.q.RawRowView(k), residual[:])
			}
			for from, to := range pieces(drawn[lo : hi-1]) {
				mean := sparse.Total(transformed[from:to]) / float64(to-from)
				for k := from; k < to; k++ {
					transformed[k] = mean
				}
			}
			for k := range n {
				j.u[first+k*outputs] += sparse.Dot(b.inverse.RawRowView(k), transformed[:])
			}
			j.Shard.Work += int64(n * n)
		}
	}
	copy(j.x, j.u)
	j.Regulariser.Prox(j.x, j.step)
	return size
}
