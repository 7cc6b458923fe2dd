// Package sdca is stochastic dual coordinate ascent (Shalev-Shwartz and Zhang, 2013), in its
// proximal form where the penalty has more than l2. The dual variables are the rows'
// slopes θ. An update maximises the dual objective over one row's slopes, and reads only that
// row. So the method needs no columns, and neither does its certificate.
package sdca

import (
	"math"
	"math/rand/v2"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/local"
)

// solver is a local.Forecaster. It lasts for a whole path of l1.
type solver struct {
	*primal
	problem   *problem.Problem
	conjugate conjugate
	random    *rand.Rand
	// theta holds the slopes if there are several outputs, by row and then by output.
	theta []float64
	// start is the point to certify, until the first epoch.
	start *point
	conditioning
	sweeper
	certifier

	tol float64
	// rowGaps is the sum of the rows' shares of the gap as the last epoch found them, which on
	// average was half an epoch ago. forecast is what that makes the gap now.
	rowGaps, forecast float64
	// sufficientGap is the forecast at which a certificate should meet the tolerance.
	sufficientGap float64
}

// NewWorker returns the method's worker. The problem must have an l2, and a penalty that thresholds.
func NewWorker(s *shard.Shard, placement engine.Placement) engine.Worker {
	s.Unsmooth()
	d := newDesign(s)
	solver := &solver{
		primal: &primal{design: d}, conjugate: newConjugate(s.Problem.Loss, d.outputs), conditioning: newConditioning(d),
		random: rand.New(rand.NewPCG(placement.Seed, 0)), sweeper: newSweeper(d), certifier: newCertifier(d),
	}
	if d.outputs > 1 {
		solver.theta = make([]float64, len(d.rows)*d.outputs)
	}
	return local.NewProcessWorker(s, d.entries*d.outputs, solver)
}

// Begin implements local.Process. The slopes start as the last l1 left them, or else as
// the derivatives at the start, or else at zero.
func (s *solver) Begin(request *wire.Solve) {
	s.problem = s.shard.Problem.WithL1(request.L1)
	s.tol = request.Tol
	s.regulariser = s.design.regulariser(s.problem)
	start := s.fromProblem(request.Start)
	s.start = &start
	if s.v == nil && !local.IsZero(start.x) {
		s.takeDerivatives(start)
	}
	s.rowGaps, s.forecast = 0, math.Inf(1)
}

// leaveStart makes the primal point that of the slopes. It drops slopes that are worse than zeros.
func (s *solver) leaveStart() {
	s.primal = newPrimal(s.design, s.problem, s.start.intercept)
	s.setProximalTerm(s.firstKappa(), s.start.x)
	for i := range s.rows {
		s.rows[i].logOdds = math.NaN()
		if theta := s.slopes(i); !s.beatsZero {
			clear(theta)
		} else if !local.IsZero(theta) {
			s.move(&s.rows[i], theta)
			s.shard.Work += int64(s.rows[i].Len() * s.outputs)
		}
	}
	copy(s.intercept, s.start.intercept)
	s.start = nil
}

// slopes returns those of row i.
func (s *solver) slopes(i int) []float64 {
	if s.outputs == 1 {
		return s.rows[i].theta[:]
	}
	return s.theta[i*s.outputs:][:s.outputs]
}

// Epoch implements local.Process.
func (s *solver) Epoch() {
	if s.start != nil {
		s.leaveStart()
	}
	gap := s.sweep()
	s.updateMultipliers()
	s.forecast = gap
	if gap < s.rowGaps {
		s.forecast *= math.Sqrt(gap / s.rowGaps)
	}
	s.rowGaps = gap
}

// Certify implements local.Process. It also chooses the active rows, and takes any proximal step.
func (s *solver) Certify() (space.Point, problem.Certificate) {
	at := s.start
	if at == nil {
		at = &point{s.coefficients(), s.intercept}
	}
	x, c, lossGap := s.certify(*at)
	// A forecast that has proved too hopeful is corrected by what it missed.
	if s.MayHaveConverged() && s.forecast < c.Gap {
		s.sufficientGap = s.forecast * s.tol / c.Error
	} else {
		s.sufficientGap = c.Gap * s.tol / c.Error
	}
	if s.start != nil || s.kappa == 0 {
		s.chooseActive(s.start != nil)
		return x, c
	}
	s.chooseActive(true)
	s.takeProximalStep(at.x, lossGap)
	return x, c
}

// MayHaveConverged implements local.Forecaster. The rows' gaps leave out what a proximal term causes.
func (s *solver) MayHaveConverged() bool { return s.kappa == 0 && s.forecast <= s.sufficientGap }
