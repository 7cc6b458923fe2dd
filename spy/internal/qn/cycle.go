package qn

import "math"

const (
	// maxRounds pass between scans, so that the safeguard gets its turn.
	maxRounds = 100
	// A cycle ends when a round gains this part of what the cycle has gained in
	// all: the first while much has yet to enter, the second once the working set has settled.
	roughGain, fineGain = 1e-2, 1e-5
	// toleranceShare is the part of the tolerance that rounds aim for. The scan's
	// rounding takes the rest.
	toleranceShare = 0.75
	// minErrorFall is the factor by which a cycle aims to divide an error that meets the tolerance already.
	minErrorFall = 4
	// A cycle that lowers the loss by less than this part of it has hardly changed the curvature.
	smallChange = 1e-3
	// A straggler is not asked for the first of these many rounds after each of its
	// reports, nor for the second at the start of a cycle whose working set has not settled.
	restAfterReport, restWhileUnsettled = 4, 20
)

// cycle is the progress of the rounds from one scan to the next.
type cycle struct {
	// settled says that the last scan found little that must enter the working set.
	settled bool
	// complete says that the working set had room for every violator. continued says that it
	// is also the first for its l1 on a path, so that the rounds may as well go on to the goal.
	complete, continued bool
	// firstError is the error on the working set when the rounds began, and goal
	// the error at which to scan again.
	firstError, goal float64
	rounds           int
	// lastReport holds, by worker, the round in which it last reported.
	lastReport []int
	// gained is the decrease of the objective in this cycle, and lastGain what the
	// last round expected to gain.
	gained, lastGain float64
}

func (c *cycle) begin(workingError, tol float64) {
	c.firstError = workingError
	c.goal = toleranceShare * tol
	if workingError <= tol {
		c.goal = workingError / minErrorFall
	}
	c.rounds = 0
	c.gained = 0
	c.lastGain = math.Inf(1)
	clear(c.lastReport)
}

// gainIsSmall takes what the next step is expected to gain. It reports whether
// that and the last are both small beside what the cycle has gained.
func (c *cycle) gainIsSmall(gain float64) bool {
	recent := max(gain, c.lastGain)
	c.lastGain = gain
	if c.continued {
		return false
	}
	if c.settled {
		return recent < fineGain*c.gained
	}
	return recent < roughGain*c.gained
}

// stalled reports whether a cycle on a settled working set failed to halve the error there.
func (c *cycle) stalled(workingError float64) bool {
	return c.settled && workingError > c.firstError/2
}

// keepsCurvature reports whether the rounds can go on after a scan with the curvature that they had.
func (c *cycle) keepsCurvature(loss float64) bool {
	return c.settled && c.rounds < maxRounds && c.gained < smallChange*loss
}

// improvedSinceReport reports whether enough rounds have passed to be worth a straggler's time.
func (c *cycle) improvedSinceReport(worker int) bool {
	return c.rounds-c.lastReport[worker] >= restAfterReport && (c.settled || c.rounds >= restWhileUnsettled)
}
