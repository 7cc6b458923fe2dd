package coordinate

import (
	"math"
	"math/bits"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// firstPeriod is K₀, the shortest time between restarts, in epochs. Any value
	// converges; this one leaves most of the work to the epochs, not to the restarts.
	firstPeriod = 8
	// objectiveRounding is a relative rise of the objective that rounding can explain.
	objectiveRounding = 1e-14
)

// approx never forms the points of the algorithm, which change everywhere at
// each step. It holds y = θ²·u + z, with the scores of u and of z, and a step
// changes u and z in one block.
type approx struct {
	descent
	u, z           []float64
	uScore, zScore [][]float64
	// theta is θ for the coming step. The current point is lastThetaSquare·u + z.
	theta, lastThetaSquare float64

	restartPoint     []float64 // the point of the last restart
	restartObjective float64
	restarts         int
	epochsLeft       int // until the next restart

	gradient, scaledCurvature, next []float64
}

// NewAPPROX returns accelerated coordinate descent with the variable restart of
// Fercoq, "Coordinate descent methods for non-differentiable convex optimisation
// problems", algorithms 4 and 5 and theorem 5. It screens at each restart.
func NewAPPROX(t *local.Task) local.Solver {
	s := &approx{descent: newDescent(t), restartObjective: math.Inf(1)}
	s.z = s.FromProblem(t.Start())
	n := len(s.z)
	s.u = make([]float64, n)
	s.gradient = make([]float64, n)
	s.scaledCurvature = make([]float64, n)
	s.next = make([]float64, n)
	return s
}

// period returns the epochs from restart r, counted from 1, to the next:
// K₀, 2K₀, K₀, 4K₀, K₀, 2K₀, K₀, 8K₀ and so on.
func period(r int) int { return firstPeriod << bits.TrailingZeros(uint(r)) }

// point returns the Design's current point.
func (s *approx) point() []float64 {
	x := slices.Clone(s.z)
	sparse.Axpy(x, s.lastThetaSquare, s.u)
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
	polish.recomputeResiduals()
	polish.Epoch()
	return polish.x
}

// Certify implements local.Solver.
func (s *approx) Certify() ([]float64, problem.Certificate) {
	x := s.z
	if s.restarts > 0 {
		x = s.polished()
	}
	x = s.ToProblem(x)
	return x, s.Task.Certify(x, nil)
}

// restart begins afresh from the current point, or from the last restart's if
// that was better, as proposition 3 requires.
func (s *approx) restart() {
	x, c := s.Certify()
	if !(c.Objective > s.restartObjective*(1+objectiveRounding)) {
		s.restartPoint, s.restartObjective = s.FromProblem(x), c.Objective
	}
	s.screen(s.restartPoint, c)
	copy(s.z, s.restartPoint)
	clear(s.u)
	s.zScore = s.scoresOf(s.z)
	s.uScore = s.evaluator.byOutput()
	s.restarts++
	s.epochsLeft = period(s.restarts)
	s.theta = 1 / float64(max(len(s.active), 1))
	s.lastThetaSquare = 0
}

// Epoch implements local.Solver.
func (s *approx) Epoch() {
	if s.epochsLeft == 0 {
		s.restart()
	}
	s.epochsLeft--
	for range s.active {
		s.update(s.active[s.Random.IntN(len(s.active))])
	}
}

// update takes one step of algorithm 5 in block b, out of n active blocks.
func (s *approx) update(b local.Block) {
	outputs := len(s.zScore)
	thetaSquare := s.theta * s.theta
	nTheta := float64(len(s.active)) * s.theta
	var slope [][]float64
	for k := b.Lo; k < b.Hi; k++ {
		if k == b.Lo || k%outputs == 0 {
			slope = s.evaluator.slopes(s.Columns[k].Rows(), s.zScore, thetaSquare, s.uScore)
		}
		s.gradient[k] = sparse.Dot(s.Values(s.Columns[k]), slope[k%outputs])
		s.scaledCurvature[k] = nTheta * s.curvature[k]
	}
	s.Regulariser.StepBlock(s.next[b.Lo:b.Hi], s.z[b.Lo:b.Hi], s.gradient[b.Lo:b.Hi], s.scaledCurvature[b.Lo:b.Hi], b.Lo)
	for k := b.Lo; k < b.Hi; k++ {
		if zChange := s.next[k] - s.z[k]; zChange != 0 {
			uChange := -(1 - nTheta) / thetaSquare * zChange
			s.z[k] = s.next[k]
			s.u[k] += uChange
			s.Columns[k].AddTo(s.zScore[k%outputs], zChange)
			s.Columns[k].AddTo(s.uScore[k%outputs], uChange)
			s.Shard.Work += int64(2 * s.Columns[k].Len())
		}
	}
	s.Shard.Work += 2 * local.UpdateWork
	s.lastThetaSquare = thetaSquare
	s.theta = s.theta * (math.Sqrt(thetaSquare+4) - s.theta) / 2
}
