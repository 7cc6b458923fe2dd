package shard

import (
	"math"
	"math/rand/v2"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/sparse"
)

// Every row's curvature gets a floor, times its weight. Without the first, a
// feature whose rows are all well fitted would look flat. Without the second, the
// loss would look flat where every row is badly misclassified.
const (
	floorOfCurvature = 1e-4 // times the mean curvature
	floorOfSlope     = 1e-2 // times the mean slope
	floorOfAll       = 1e-30
)

// Curvature describes the Hessian at the current point by the moments of the
// columns under the rows' curvatures. It returns the curvatures' total for each
// output, and sets mean[k] and variance[k] for local[k]. The Hessian's diagonal
// is total·(variance + mean²). The loss must be smooth.
func (s *Shard) Curvature(mean, variance []float64, local []Local) (total []float64) {
	smooth, h := s.loss.(loss.Smooth), s.byOutput()
	s.parallelFor(len(s.chunks), chunkPieces, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			smooth.Curvature(s.chunks[k].Batch, rows(h, k*chunkRows, k*chunkRows+len(s.chunks[k].Target)))
		}
	})
	total = make([]float64, len(h))
	for output := range h {
		floor := floorOfCurvature*sparse.Total(h[output]) + floorOfAll
		if s.Problem.Classifies() {
			floor = max(floor, floorOfSlope*math.Abs(sparse.Total(s.slope[output])))
		}
		sparse.Axpy(h[output], floor, s.Weight)
		total[output] = sparse.Total(h[output])
	}
	var work atomic.Int64
	s.parallelFor(len(local), columnPieces, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			switch c, output := s.Split(local[k]); {
			case local[k] == Absent:
				mean[k], variance[k] = 0, 0
			case c == s.features:
				mean[k], variance[k] = 1, 0
			default:
				entries, centre, scale := s.Column(c)
				m, v := entries.Moments(h[output], total[output])
				mean[k], variance[k] = scale*(m-centre), scale*scale*v
				work.Add(int64(2 * entries.Len()))
			}
		}
	})
	s.Work += work.Load() + int64(lossWork*len(s.Target)*len(h))
	return total
}

// Gram sets product, which may be v, to AᵀWA·v on the given coordinates, W
// being the rows' weights. It leaves no current point.
func (s *Shard) Gram(product []float64, local []Local, v []float64) {
	s.multiply(s.score, local, v)
	for output, score := range s.score {
		for i, w := range s.Weight {
			s.slope[output][i] = w * score[i]
		}
	}
	s.sumSlopes()
	s.Gradient(product, local)
}

// An estimate of the largest eigenvalue comes from below. The iteration stops when
// what it has still to gain is about EigenvalueTolerance of it, and
// EigenvalueMargin then multiplies it.
const (
	EigenvalueTolerance = 2e-3
	EigenvalueMargin    = 1.02
)

// Lipschitz returns a Lipschitz constant of the mean loss's gradient, by power
// iteration. It leaves no current point.
func (s *Shard) Lipschitz() float64 {
	// The first gains say little of the later ones; and the slowest cases end by the margin.
	const minRounds, maxRounds = 10, 200
	local := make([]Local, len(s.position))
	v, random := make([]float64, len(local)), rand.New(rand.NewPCG(1, 1))
	for c := range local {
		local[c] = Local(c * s.Problem.Outputs)
		v[c] = 0.5 + random.NormFloat64() // mostly positive, like the leading direction of uncentred data
	}
	estimate := 0.0
	for round := range maxRounds {
		length := floats.Norm(v, 2) // whose square could overflow
		if length == 0 {
			return 0
		}
		for c := range v {
			v[c] /= length
		}
		s.Gram(v, local, v)
		last := estimate
		estimate = floats.Norm(v, 2)
		// What remains to gain is about the last gain times the rounds so far.
		if round >= minRounds && (estimate-last)*float64(round) < EigenvalueTolerance*estimate {
			break
		}
	}
	return EigenvalueMargin * estimate * s.loss.Traits().MaxCurvature
}
