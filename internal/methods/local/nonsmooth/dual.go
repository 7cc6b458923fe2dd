package nonsmooth

import (
	"cmp"
	"math"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

// dual is pdcd on the dual problem. The variables are the rows' α; f is the
// conjugate, g the box, and h the equality Σα = 0, whose multiplier is the intercept.
type dual struct {
	*conjugate
	program   *program
	start     []float64 // until the first epoch, the point to certify
	intercept float64
}

func newDual(k *kinks) *dual {
	start, ok := k.resume()
	if !ok {
		start, _ = k.null()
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

// Certify implements local.Solver. It leaves in play the rows that have not settled.
func (s *dual) Certify() ([]float64, problem.Certificate) {
	x := s.start
	if x == nil {
		s.takeSlopes(s.program.name, s.program.x)
		x = s.point()
		if s.Problem.Intercept {
			s.intercept = s.program.multipliers()[0]
			x[len(x)-1] = s.intercept
		}
		x = s.Design().ToProblem(x)
	}
	c := s.certify(x)
	if s.start == nil {
		s.follow(s.Design().FromProblem(x), c.Gap)
	}
	// Every row can have settled with the equality still unmet, so some are always kept.
	s.build(s.within(max(s.worstMiss(), s.widthFor(leastSpare))))
	return x, c
}

func (s *dual) build(live []int) {
	n := len(live)
	p := &program{task: s.Task, f: s.conjugate, g: box{s.kinks}, name: live, balance: 0.5}
	p.columns, p.curvature, p.blocks = make([]sparse.Column, n), make([]float64, n), make([]local.Block, n)
	alpha := make([]float64, n)
	for k, i := range live {
		alpha[k], p.curvature[k], p.blocks[k] = s.weight[i]*s.theta[i], s.curvature[i], local.Block{Lo: k, Hi: k + 1}
	}
	var y []float64
	if s.Problem.Intercept {
		column := sparse.NewColumn([]uint32{0}, []float64{-1})
		for k := range p.columns {
			p.columns[k] = column
		}
		// The equality weighs on each step half as much as a typical row's own curvature.
		reach := cmp.Or(sparse.Total(p.curvature)/float64(max(n, 1)), 1)
		settled := sparse.Dot(s.weight, s.theta) - sparse.Total(alpha)
		p.h, y = []ramp{{lo: math.Inf(-1), hi: math.Inf(1), offset: settled, reach: reach}}, []float64{s.intercept}
	}
	p.prepare(alpha, y)
	s.program = p
}
