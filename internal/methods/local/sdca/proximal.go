package sdca

import (
	"cmp"
	"math"
)

// A row's condition number is weight·‖row‖²/l2, which is how far its score falls as its slope
// rises by 1, over the loss's compliance. Steps shrink in proportion to it. So where l2 is
// small, the ascent solves the steps of a proximal point method: (κ/2)·‖x − centre‖² joins
// the penalty, and each certificate moves the centre to its point.

const (
	// κ starts where the rows' mean condition number is firstCondition, if it would be more.
	firstCondition = 30
	// More features than rows can leave the rows independent, and then that is seldom needed.
	firstWideCondition = 3000
	// A step counts as solved, and κ is halved, if the loss's share of the gap is below
	// solvedShare times the proximal term. If it is above unsolvedShare times it, κ is doubled.
	solvedShare, unsolvedShare = 3, 30
	// κ is dropped once it is this part of l2.
	negligibleKappa = 0.25
	// The intercept adds to a typical row's curvature these parts of what its
	// features add, and of the loss's compliance.
	featureShare, complianceShare = 0.05, 0.1
)

// conditioning holds the scales that κ and the intercept's step go by.
type conditioning struct {
	// compliance is how far a score moves for a unit of slope, by the loss alone. A piecewise
	// linear loss has none, and the size of a residual stands in for it.
	compliance float64
	// unitL2 is the l2 at which the rows' mean condition number is 1.
	unitL2     float64
	meanWeight float64
}

func newConditioning(d *design) (c conditioning) {
	residual := 0.0
	for _, r := range d.rows {
		c.meanWeight += r.weight * r.weight
		c.unitL2 += r.weight * r.weight * r.square
		residual += r.weight * math.Abs(r.target)
	}
	c.compliance = cmp.Or(1/d.shard.Problem.Loss.Traits().MaxCurvature, residual, 1)
	c.unitL2 /= c.compliance
	return c
}

func (s *solver) firstKappa() float64 {
	if s.length/s.outputs > len(s.rows) {
		return s.unitL2/firstWideCondition - s.l2
	}
	return s.unitL2/firstCondition - s.l2
}

// setProximalTerm gives that term a weight and a centre, and the intercept the step that goes with them.
func (s *solver) setProximalTerm(kappa float64, centre []float64) {
	if kappa < negligibleKappa*s.l2 {
		kappa = 0
	}
	s.recentre(s.problem, kappa, centre)
	if s.problem.Intercept {
		s.interceptStep = featureShare*s.step*s.meanSquare + complianceShare*s.compliance/s.meanWeight
	}
}

// takeProximalStep moves the centre to x, whose certificate had that share of the gap from the loss.
func (s *solver) takeProximalStep(x []float64, lossGap float64) {
	term, kappa := 0.0, s.kappa
	for k, c := range s.centre {
		term += kappa / 2 * (x[k] - c) * (x[k] - c)
	}
	switch {
	case lossGap < solvedShare*term:
		kappa /= 2
	case lossGap > unsolvedShare*term && 2*kappa < s.unitL2:
		kappa *= 2
	}
	s.setProximalTerm(kappa, x)
}
