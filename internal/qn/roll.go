package qn

import (
	"math"
	"slices"
	"time"
)

const (
	// recentRounds is about how many rounds the median turnaround looks back on.
	recentRounds = 8
	// minQuorum is the part of the rows that must answer, however long it takes.
	// With fewer, a round shows too little to repay its step.
	minQuorum = 0.6
	// stragglerFactor is how many medians a worker must take, every time, to be excused.
	stragglerFactor = 4
)

// quorum keeps who has answered the current order, and decides when that is enough.
type quorum struct {
	patience float64
	shares   []float64

	asked  []time.Duration    // when each worker was last asked
	timed  []bool             // whether that was for a plain round
	last   [][3]time.Duration // each worker's last turnarounds
	recent []time.Duration    // everyone's for plain rounds, oldest first

	// straggler marks the workers that are so late, so often, that none of the patience is spent on them.
	straggler       []bool
	missing         int     // of those not excused
	missingShare    float64 // their share of the rows
	maxMissingShare float64 // the share that may be missing once overdue
	overdue         bool
}

func newQuorum(shares []float64, patience float64) quorum {
	n := len(shares)
	if n == 1 {
		patience = math.Inf(1)
	}
	return quorum{patience: patience, shares: shares, asked: make([]time.Duration, n), timed: make([]bool, n), last: make([][3]time.Duration, n), straggler: make([]bool, n)}
}

// synchronous reports whether rounds always wait for everyone.
func (r *quorum) synchronous() bool { return math.IsInf(r.patience, 1) }

// begin begins an order. It returns when patience runs out, or zero for never.
func (r *quorum) begin(now time.Duration, everyone bool) time.Duration {
	everyone = everyone || r.synchronous() || len(r.recent) == 0
	r.missing, r.missingShare, r.overdue = len(r.shares), 1, false
	clear(r.straggler)
	if everyone {
		return 0
	}
	r.recent = r.recent[max(0, len(r.recent)-recentRounds*len(r.asked)):]
	sorted := slices.Sorted(slices.Values(r.recent))
	median := sorted[len(sorted)/2]
	wait := time.Duration(max(1, min(r.patience*float64(median), 1e18)))
	for i, share := range r.shares {
		if r.missingShare-share > 0.5 && r.minTurnaround(i) > max(wait, stragglerFactor*median) {
			r.straggler[i], r.missing, r.missingShare = true, r.missing-1, r.missingShare-share
		}
	}
	r.maxMissingShare = (1 - minQuorum) * r.missingShare
	// Patience is for jitter. Where a fifth of all turnarounds outlast it, those
	// not back by the median are unlikely to come soon.
	if sorted[len(sorted)*4/5] > wait {
		wait = min(wait, median)
	}
	return now + wait
}

// minTurnaround returns the least of the worker's last turnarounds.
func (r *quorum) minTurnaround(worker int) time.Duration {
	usual := r.last[worker][0]
	for _, turnaround := range r.last[worker][1:] {
		if turnaround > 0 {
			usual = min(usual, turnaround)
		}
	}
	return usual
}

func (r *quorum) sent(worker int, now time.Duration, plain bool) {
	r.asked[worker], r.timed[worker] = now, plain || r.last[worker][0] == 0
}

// answered takes a report; current says that it answers the current order.
func (r *quorum) answered(worker int, now time.Duration, current bool) {
	if turnaround, last := max(now-r.asked[worker], 1), &r.last[worker]; !r.synchronous() {
		if r.timed[worker] {
			r.recent = append(r.recent, turnaround)
		}
		*last = [3]time.Duration{turnaround, last[0], last[1]}
	}
	if current && !r.straggler[worker] {
		r.missing, r.missingShare = r.missing-1, r.missingShare-r.shares[worker]
	}
}

func (r *quorum) reached() bool {
	return r.missing == 0 || r.overdue && r.missingShare <= r.maxMissingShare
}
