package sdca

import "math"

const (
	// Newton's method ends after a step in the log-odds of at most lastStep. The error
	// that is left is at most half the square of that step.
	lastStep = 0.25
	// From its start Newton's method needs about log q steps, and a few more.
	maxNewtonSteps = 100
	// Up to maxRationalStep, shiftOdds is off by under 1e-8, which adds only its square to the
	// gap. Beyond maxRationalLogOdds, 1 − p has too few digits to be carried from step to step.
	maxRationalStep, maxRationalLogOdds = 0.35, 5
)

// logistic is the conjugate of the logistic loss. A row's slope is −y·p, where y is
// its label and p the probability that the dual point gives to the other one.
type logistic struct{ entropy }

func sigmoid(u float64) float64 { return 1 / (1 + math.Exp(-u)) }

// ascend solves u + y·z + q·(sigmoid(u) − p) = 0 for the new log-odds u. The left side
// rises with u, and is convex below zero and concave above. So Newton's method, kept
// to the root's side of zero, converges from any start.
func (logistic) ascend(r *row, z, q float64) (gap, margin float64) {
	old, m := -r.target*r.theta[0], r.target*z
	if math.IsNaN(r.logOdds) {
		r.logOdds = math.Log(old / (1 - old))
	}
	u, p := r.logOdds, old
	// The gap is the Kullback–Leibler divergence, which near the optimum is quadratic.
	if distance := math.Abs(u + m); distance < 1 {
		gap = distance * distance * old * (1 - old) / 2
	} else {
		best := sigmoid(-m)
		gap = math.Abs(best-old) * min(distance/2, 1+math.Abs(m))
		if math.IsInf(u, 0) {
			u, p = -m, best
		}
	}
	rootAboveZero := m+q*(0.5-old) < 0
	for range maxNewtonSteps {
		step := -(u + m + q*(p-old)) / (1 + q*p*(1-p))
		u += step
		switch {
		case math.Abs(step) <= maxRationalStep && u < maxRationalLogOdds:
			p = shiftOdds(p, step)
		case u > 0 == rootAboveZero:
			p = sigmoid(u)
		default:
			u, p = 0, 0.5
		}
		if math.Abs(step) <= lastStep {
			break
		}
	}
	r.theta[0], r.logOdds = -r.target*p, u
	return gap, 0
}

// shiftOdds returns the probability whose log-odds are step more than those of p. It takes
// the exponential from its Padé approximant of order 3, which costs far less than math.Exp.
func shiftOdds(p, step float64) float64 {
	square := step * step
	even, odd := 120+12*square, step*(60+square)
	return p * (even + odd) / (even + (2*p-1)*odd)
}

func (logistic) balance(theta, _, weight []float64) {
	balanceWithin(theta, weight, func(i int) float64 { return math.Abs(theta[i]) * (1 - math.Abs(theta[i])) })
}
