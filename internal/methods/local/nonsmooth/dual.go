package nonsmooth

import (
	"cmp"
	"math"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

// equalityWeight is the dual program's primalWeight. With it the equality adds to
// each variable's 1/τ half of the active rows' mean curvature.
const equalityWeight = 0.5

// dual is pdcd on the dual problem. The variables are the rows' α; f is the
// conjugate, g the box, and h the equality Σα = 0, whose multiplier is the intercept.
type dual struct {
	*conjugate
	program   *program
	start     []float64 // until the first epoch, the point to certify
	intercept float64
}

func newDual(k *rowSlopes) *dual {
	start, ok := k.warmStart()
	if !ok {
		start, _ = k.nullModel()
		clear(k.theta)
	}
	s := &dual{conjugate: newConjugate(k, start), start: start}
	if k.Problem.Intercept {
		s.intercept = k.Design().FromProblem(start)[len(start)-1]
	}
	return s
}

// Epoch implements local.Solver.
func (s *dual) Epoch() {
	s.start = nil
	s.program.epoch()
}

// Certify implements local.Solver. It also chooses the active rows.
func (s *dual) Certify() ([]float64, problem.Certificate) {
	x := s.start
	if x == nil {
		s.setFromAlpha(s.program.id, s.program.x)
		x = s.point()
		if s.Problem.Intercept {
			s.intercept = s.program.multipliers()[0]
			x[len(x)-1] = s.intercept
		}
		x = s.Design().ToProblem(x)
	}
	c := s.certify(x)
	if s.start == nil {
		s.recentre(s.Design().FromProblem(x), c.Gap)
	}
	// Every row can have settled with the equality still unmet, so some always stay active.
	s.build(s.rowsWithin(max(s.maxViolation(), s.marginIncluding(minSpare))))
	return x, c
}

// build makes the program whose variables are the active rows.
func (s *dual) build(active []int) {
	n := len(active)
	p := &program{task: s.Task, f: s.conjugate, g: box{s.rowSlopes}, id: active, primalWeight: equalityWeight}
	p.columns = make([]sparse.Column, n)
	p.curvature = make([]float64, n)
	p.blocks = make([]local.Block, n)
	alpha := make([]float64, n)
	for k, i := range active {
		alpha[k] = s.weight[i] * s.theta[i]
		p.curvature[k] = s.curvature[i]
		p.blocks[k] = local.Block{Lo: k, Hi: k + 1}
	}
	var y []float64
	if s.Problem.Intercept {
		column := sparse.NewColumn([]uint32{0}, []float64{-1})
		for k := range p.columns {
			p.columns[k] = column
		}
		meanCurvature := cmp.Or(sparse.Total(p.curvature)/float64(max(n, 1)), 1)
		inactiveSum := sparse.Dot(s.weight, s.theta) - sparse.Total(alpha)
		p.h = []piecewiseLinear{{lo: math.Inf(-1), hi: math.Inf(1), offset: inactiveSum, dualStep: meanCurvature}}
		y = []float64{s.intercept}
	}
	p.prepare(alpha, y)
	s.program = p
}
