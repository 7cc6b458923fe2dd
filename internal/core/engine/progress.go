package engine

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/problem"
)

// Stall says why a run gave up before it met its tolerance.
type Stall int

// The reasons. The zero Stall is none.
const (
	// Flat is a series of certificates in which neither the objective nor the error fell.
	Flat Stall = iota + 1
	// Slow is an error that falls, but too slowly ever to reach the tolerance.
	Slow
	// Unresolved is Flat under Newton's method, which only rounding can hold back.
	Unresolved
	// Unrepresentable is a model whose own rounding costs more than the tolerance.
	Unrepresentable
)

const (
	// maxUnimproved certificates in a row that show no progress end a run.
	maxUnimproved = 25
	// MinErrorFall is the part by which a certificate must lower the least error so
	// far to show progress. minObjectiveFall does too, and is beyond rounding.
	MinErrorFall, minObjectiveFall = 0.01, 1e-14
	// A gap within this factor of its allowance for rounding can fall no further.
	onlyRounding = 1.1
	// The rate is first judged after firstReview epochs, and again whenever they have doubled.
	firstReview = 1 << 14
	// A run is too slow if, at its recent rate, it needs over maxRemaining more epochs.
	// Restarted methods progress in bursts, so that must hold at minSlowReviews in a row.
	maxRemaining, minSlowReviews = 1e6, 2
	// A run whose objective has lately fallen by this part is not slow, whatever its error does.
	clearObjectiveFall = 0.01
)

// progress follows a run's certificates, to tell when it has stalled. It does not hear
// of RecordObjective, which would make the next certificate look like no progress.
type progress struct {
	minObjective, minError float64
	unimproved             int // certificates since the last progress

	// firstEpoch is when the first certificate came. reviewed is the state at the last review of the rate.
	firstEpoch, slowReviews int
	reviewed                struct {
		epochs           int
		objective, error float64
	}
}

// take takes a finite certificate at that epoch.
func (p *progress) take(c problem.Certificate, epoch int) {
	if p.minObjective == 0 {
		p.firstEpoch = epoch
	}
	if p.minObjective == 0 || c.Objective < p.minObjective*(1-minObjectiveFall) {
		p.minObjective = c.Objective
		p.unimproved = 0
	}
	if p.minError == 0 || c.Error < (1-MinErrorFall)*p.minError {
		p.minError = c.Error
		p.unimproved = 0
	}
}

// isSlow reviews the rate, if that is due. It extrapolates the fall of the error since the last review.
func (p *progress) isSlow(epoch int, tol float64) bool {
	epochs, last := epoch-p.firstEpoch, p.reviewed
	if epochs < max(2*last.epochs, firstReview/2) {
		return false
	}
	p.reviewed.epochs, p.reviewed.objective, p.reviewed.error = epochs, p.minObjective, p.minError
	rate := math.Log(last.error/p.minError) / float64(epochs-last.epochs)
	p.slowReviews++
	if last.epochs == 0 || p.minObjective < (1-clearObjectiveFall)*last.objective || math.Log(p.minError/tol) <= rate*maxRemaining {
		p.slowReviews = 0
	}
	return p.slowReviews >= minSlowReviews
}
