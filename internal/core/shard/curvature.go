package shard

import (
	"math"
	"math/rand/v2"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/sparse"
)

// Curvature describes the Hessian at the current point by the moments of the
// columns under the rows' curvatures. It returns the curvatures' total for each
// output, and sets mean[k] and variance[k] for local[k]. The Hessian's diagonal
// is total·(variance + mean²). The loss must be smooth.
func (s *Shard) Curvature(mean, variance []float64, local []int) (total []float64) {
	loss, h := s.Problem.Loss.(problem.Smooth), s.byOutput()
	s.parallelFor(len(s.chunks), 4, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			loss.Curvature(s.chunks[k].Batch, rows(h, k*chunkRows, k*chunkRows+len(s.chunks[k].Target)))
		}
	})
	total = make([]float64, len(h))
	for output := range h {
		// A floor keeps a feature whose rows are all well fitted from looking flat.
		// Nor may the loss look flat where every row is badly misclassified.
		floor := 1e-4*sparse.Total(h[output]) + 1e-30
		if s.Problem.Classifies() {
			floor = max(floor, 1e-2*math.Abs(sparse.Total(s.slope[output])))
		}
		sparse.Axpy(h[output], floor, s.Weight)
		total[output] = sparse.Total(h[output])
	}
	var work atomic.Int64
	s.parallelFor(len(local), 16, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			switch c, output := s.split(local[k]); {
			case local[k] == Absent:
				mean[k], variance[k] = 0, 0
			case c == s.features:
				mean[k], variance[k] = 1, 0
			default:
				entries, centre, scale := s.Column(c)
				m, v := entries.Moments(h[output], total[output])
				mean[k], variance[k] = scale*(m-centre), scale*scale*v
				work.Add(int64(2 * len(entries.Row)))
			}
		}
	})
	s.Work += work.Load() + int64(lossWork*len(s.Target)*len(h))
	return total
}

// Gram sets product, which may be v, to AᵀWA·v on the given coordinates, W
// being the rows' weights. It leaves no current point.
func (s *Shard) Gram(product []float64, local []int, v []float64) {
	s.multiply(s.score, local, v)
	for output, score := range s.score {
		for i, w := range s.Weight {
			s.slope[output][i] = w * score[i]
		}
	}
	s.sumSlopes()
	s.Gradient(product, local)
}

// Lipschitz returns a Lipschitz constant of the mean loss's gradient, by power
// iteration with a margin. It leaves no current point.
func (s *Shard) Lipschitz() float64 {
	local := make([]int, len(s.position))
	v, random := make([]float64, len(local)), rand.New(rand.NewPCG(1, 1))
	for c := range local {
		// Mostly positive, like the leading direction of uncentred data.
		local[c], v[c] = c*s.Problem.Outputs, 0.5+random.NormFloat64()
	}
	estimate := 0.0
	for round := range 200 {
		length := floats.Norm(v, 2) // whose square could overflow
		if length == 0 {
			return 0
		}
		for c := range v {
			v[c] /= length
		}
		s.Gram(v, local, v)
		last := estimate
		// What remains to gain is about the last gain times the rounds so far.
		estimate = floats.Norm(v, 2)
		if round >= 10 && (estimate-last)*float64(round) < 2e-3*estimate {
			break
		}
	}
	return 1.02 * estimate * s.Problem.Loss.Smoothness()
}
