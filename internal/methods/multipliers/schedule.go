package multipliers

const (
	// The width starts at the scale of the residuals, and stays above minWidth times that.
	minWidth = 1e-12
	// It falls by narrowing after an inner run that has not divided the error by goodFall.
	narrowing, goodFall = 4, 4
	// For the next l1 of a path it rises by this factor.
	widening = 16
	// An inner run aims for this part of the least error so far.
	toleranceShare = 0.03
	// maxRuns is several times what narrowing the width from end to end takes.
	maxRuns = 100
)

// schedule chooses each inner run's width and tolerance. A narrower width makes
// the multipliers converge in fewer runs, and each run harder.
type schedule struct {
	scale, width float64
	// lastError is the Error of the problem itself after the last inner run, and minError the least so far.
	lastError, minError float64
	runs                int // the inner runs so far at this l1
}

func newSchedule(scale float64) schedule {
	return schedule{scale: scale, width: scale, lastError: 1, minError: 1}
}

// tolerance returns that of the next inner run, given the run's own.
func (s *schedule) tolerance(tol float64) float64 {
	return toleranceShare * max(s.minError, tol)
}

// next takes the Error after an inner run, and whether that run met its tolerance.
func (s *schedule) next(err float64, converged bool) {
	if converged && err > s.lastError/goodFall {
		s.width = max(s.width/narrowing, minWidth*s.scale)
	}
	s.runs++
	s.lastError, s.minError = err, min(s.minError, err)
}

// widen readies the schedule for another l1.
func (s *schedule) widen() {
	s.width = min(widening*s.width, s.scale)
	s.lastError, s.minError, s.runs = 1, 1, 0
}
