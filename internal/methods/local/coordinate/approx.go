package coordinate

import (
	"math"
	"math/bits"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

// firstPeriod is K₀, the shortest time between restarts, in epochs.
const firstPeriod = 8

// approx never forms the points of the algorithm, which change everywhere at
// each step. It holds y = θ²·u + z, with the scores of u and of z, and a step
// changes u and z in one block.
type approx struct {
	descent
	u, z           []float64
	uScore, zScore [][]float64
	// theta is θ for the coming step. The current point is lastSquare·u + z.
	theta, lastSquare float64

	anchor           []float64 // the point of the last restart
	anchorObjective  float64
	restarts, epochs int // epochs is how many remain until the next restart

	gradient, scaled, next []float64
}

// NewAPPROX returns accelerated coordinate descent with the variable restart of
// Fercoq, "Coordinate descent methods for non-differentiable convex optimisation
// problems", algorithms 4 and 5 and theorem 5. It screens at each restart.
func NewAPPROX(t *local.Task) local.Solver {
	s := &approx{descent: newDescent(t), anchorObjective: math.Inf(1)}
	s.z = s.Enter(t.Start())
	n := len(s.z)
	s.u, s.gradient, s.scaled, s.next = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	return s
}

// period returns the epochs from restart r, counted from 1, to the next:
// K₀, 2K₀, K₀, 4K₀, K₀, 2K₀, K₀, 8K₀ and so on.
func period(r int) int { return firstPeriod << bits.TrailingZeros(uint(r)) }

// point returns the Design's current point.
func (s *approx) point() []float64 {
	x := slices.Clone(s.z)
	sparse.Axpy(x, s.lastSquare, s.u)
	if s.Problem.Spec.NonNegative {
		for k := range s.Penalised() {
			x[k] = max(x[k], 0) // it is a mean of points that obey the constraint, but for rounding
		}
	}
	return x
}

// polished returns the current point after one cyclic epoch of cd, which cannot
// raise the objective. The point itself is a mean of all the earlier z, and so
// is not zero wherever any of them was not.
func (s *approx) polished() []float64 {
	polish := cd{descent: s.descent, order: Cyclic, x: s.point(), gradient: s.gradient, next: s.next}
	polish.refresh()
	polish.Epoch()
	return polish.x
}

// Certify implements local.Solver.
func (s *approx) Certify() ([]float64, problem.Certificate) {
	x := s.z
	if s.restarts > 0 {
		x = s.polished()
	}
	x = s.Leave(x)
	return x, s.Task.Certify(x, nil)
}

// restart begins afresh from the current point, or from the last restart's if
// that was better, as proposition 3 requires.
func (s *approx) restart() {
	x, c := s.Certify()
	if !(c.Objective > s.anchorObjective*(1+1e-14)) {
		s.anchor, s.anchorObjective = s.Enter(x), c.Objective
	}
	s.screen(s.anchor, c)
	copy(s.z, s.anchor)
	clear(s.u)
	s.zScore, s.uScore = s.scoresOf(s.z), s.rows.byOutput()
	s.restarts++
	s.epochs, s.theta, s.lastSquare = period(s.restarts), 1/float64(max(len(s.live), 1)), 0
}

// Epoch implements local.Solver.
func (s *approx) Epoch() {
	if s.epochs == 0 {
		s.restart()
	}
	s.epochs--
	for range s.live {
		s.update(s.live[s.Random.IntN(len(s.live))])
	}
}

func (s *approx) update(b local.Block) {
	outputs, square, reach := len(s.zScore), s.theta*s.theta, float64(len(s.live))*s.theta
	var slope [][]float64
	for k := b.Lo; k < b.Hi; k++ {
		if k == b.Lo || k%outputs == 0 {
			slope = s.rows.slopes(s.Columns[k].Rows(), s.zScore, square, s.uScore)
		}
		s.gradient[k], s.scaled[k] = sparse.Dot(s.Values(s.Columns[k]), slope[k%outputs]), reach*s.curvature[k]
	}
	s.Regulariser.StepBlock(s.next[b.Lo:b.Hi], s.z[b.Lo:b.Hi], s.gradient[b.Lo:b.Hi], s.scaled[b.Lo:b.Hi], b.Lo)
	for k := b.Lo; k < b.Hi; k++ {
		if change := s.next[k] - s.z[k]; change != 0 {
			against := -(1 - reach) / square * change
			s.z[k], s.u[k] = s.next[k], s.u[k]+against
			s.Columns[k].AddTo(s.zScore[k%outputs], change)
			s.Columns[k].AddTo(s.uScore[k%outputs], against)
			s.Shard.Work += int64(2 * s.Columns[k].Len())
		}
	}
	s.Shard.Work += 32
	s.lastSquare, s.theta = square, s.theta*(math.Sqrt(square+4)-s.theta)/2
}
