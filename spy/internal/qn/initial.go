package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/sparse"
)

// maxMeans is the most outputs for which the columns' means get a rank each.
// Beyond it the equations for them would cost more than a round, so they are folded into the diagonal.
const maxMeans = 256

// initialHessian is B₀ = diag(d) + Σ μμᵀ: the columns' variances and means under the
// rows' curvatures, with one μ for each output. The means share no coordinate, so
// each takes one Sherman-Morrison correction in B₀⁻¹.
type initialHessian struct {
	d     []float64
	means lowRank
	// inverse is 1/d, or zero for an empty column. lengths holds 1 + μᵀD⁻¹μ for each μ.
	inverse, lengths []float64
}

// newInitialHessian returns B₀ for the moments. adjust, unless nil, may change d.
func newInitialHessian(moments scan.Moments, index []space.Coordinate, adjust func(d []float64)) initialHessian {
	outputs := len(moments.Total)
	b := initialHessian{d: make([]float64, len(index)), inverse: make([]float64, len(index))}
	if outputs <= maxMeans {
		b.means = lowRank{means: outputs, mean: make([]float64, len(index))}
	}
	if b.means.rank() > 1 {
		b.means.output = make([]int32, len(index))
	}
	for k, c := range index {
		output := int(c) % outputs
		total, mean, deviation := moments.Total[output], moments.Mean[k], moments.Deviation[k]
		b.d[k] = total * deviation * deviation
		if b.means.rank() == 0 {
			b.d[k] += total * mean * mean
		} else {
			b.means.mean[k] = math.Sqrt(total) * mean
		}
		if b.means.output != nil {
			b.means.output[k] = int32(output)
		}
	}
	if adjust != nil {
		adjust(b.d)
	}
	for k, d := range b.d {
		if d > 0 {
			b.inverse[k] = 1 / d
		}
	}
	b.lengths = slices.Repeat([]float64{1}, b.means.rank())
	for k, value := range b.means.mean {
		b.lengths[b.means.meanOf(k)] += value * value * b.inverse[k]
	}
	return b
}

// times sets product to B₀v.
func (b *initialHessian) times(product, v []float64) {
	along := b.means.products(v)
	sweep(countRuns(len(v)), len(v)*(scalarWork+b.means.cost()), 0, func(run int, _ []float64) {
		lo, hi := runBounds(run, len(v))
		multiply(product[lo:hi], b.d[lo:], v[lo:])
		b.means.addCombination(product[lo:hi], lo, 1, along)
	})
}

// scalarWork is what one step of a loop in Go costs, in multiplications of a vector kernel.
const scalarWork = 4

// multiply sets each product[k] to a[k]·b[k].
func multiply(product, a, b []float64) {
	a, b = a[:len(product)], b[:len(product)]
	for k := range product {
		product[k] = a[k] * b[k]
	}
}

// inverseProducts returns μᵀD⁻¹v for each μ, and then vᵀD⁻¹v. fill must set v
// at the places from lo on, for about that much work at each.
func (b *initialHessian) inverseProducts(work int, fill func(v []float64, lo int)) []float64 {
	n, means := len(b.d), b.means.rank()
	return sweep(countRuns(n), n*(work+scalarWork+b.means.cost()), means+1, func(run int, total []float64) {
		lo, hi := runBounds(run, n)
		buffers := runBuffers.Get().(*[2][runLength]float64)
		defer runBuffers.Put(buffers)
		v, scaled := buffers[0][:hi-lo], buffers[1][:hi-lo]
		fill(v, lo)
		multiply(scaled, b.inverse[lo:], v)
		b.means.addProducts(total, lo, scaled)
		total[means] += sparse.Dot(scaled, v)
	})
}

// energy returns vᵀB₀⁻¹v over the columns that are not empty, given v's inverseProducts.
func (b *initialHessian) energy(products []float64) float64 {
	energy := products[b.means.rank()]
	for k, length := range b.lengths {
		energy -= products[k] * products[k] / length
	}
	return energy
}

// stored returns the fill for a vector that is at hand.
func stored(whole []float64) func(v []float64, lo int) {
	return func(v []float64, lo int) { copy(v, whole[lo:]) }
}

// inverseEnergy returns vᵀB₀⁻¹v over the columns that are not empty.
func (b *initialHessian) inverseEnergy(v []float64) float64 {
	return b.energy(b.inverseProducts(1, stored(v)))
}

// solve replaces v with scale·B₀⁻¹v, which is zero on the empty columns.
func (b *initialHessian) solve(v []float64, scale float64) {
	along := b.alongMeans(v)
	sweep(countRuns(len(v)), len(v)*(scalarWork+b.means.cost()), 0, func(run int, _ []float64) {
		lo, hi := runBounds(run, len(v))
		b.means.addCombination(v[lo:hi], lo, -1, along)
		for k, inverse := range b.inverse[lo:hi] {
			v[lo+k] *= scale * inverse
		}
	})
}

// alongMeans returns the weights of the combination of the means that B₀⁻¹ takes out of v.
func (b *initialHessian) alongMeans(v []float64) []float64 {
	along := b.inverseProducts(1, stored(v))
	for k, length := range b.lengths {
		along[k] /= length
	}
	return along[:b.means.rank()]
}

// diagonals returns the diagonals of B₀ and of its inverse.
func (b *initialHessian) diagonals() (direct, inverse []float64) {
	direct, inverse = slices.Clone(b.d), slices.Clone(b.inverse)
	for k, value := range b.means.mean {
		if value != 0 {
			direct[k] += value * value
			inverse[k] *= max(1-value*value*inverse[k]/b.lengths[b.means.meanOf(k)], 0)
		}
	}
	return direct, inverse
}
