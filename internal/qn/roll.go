package qn

import (
	"math"
	"slices"
	"time"
)

const (
	// recentRounds is about how many rounds the median turnaround looks back on.
	recentRounds = 8
	// quorum is the part of the rows that must answer, however long it takes.
	// With fewer, a round shows too little to repay its step.
	quorum = 0.6
	// slow is how many medians a worker must take, every time, to be excused.
	slow = 4
)

// roll keeps who has answered the current order, and decides when that is enough.
type roll struct {
	patience float64
	shares   []float64

	asked  []time.Duration    // when each worker was last asked
	timed  []bool             // whether that was for a plain round
	last   [][3]time.Duration // each worker's last turnarounds
	recent []time.Duration    // everyone's for plain rounds, oldest first

	// excused marks the workers that are so late, so often, that none of the patience is spent on them.
	excused []bool
	missing int     // of those not excused
	owing   float64 // their share of the rows
	allowed float64 // the share that may be missing once overdue
	overdue bool
}

func newRoll(shares []float64, patience float64) roll {
	n := len(shares)
	if n == 1 {
		patience = math.Inf(1)
	}
	return roll{patience: patience, shares: shares, asked: make([]time.Duration, n), timed: make([]bool, n), last: make([][3]time.Duration, n), excused: make([]bool, n)}
}

// patient reports whether rounds always wait for everyone.
func (r *roll) patient() bool { return math.IsInf(r.patience, 1) }

// call begins an order. It returns when patience runs out, or zero for never.
func (r *roll) call(now time.Duration, everyone bool) time.Duration {
	everyone = everyone || r.patient() || len(r.recent) == 0
	r.missing, r.owing, r.overdue = len(r.shares), 1, false
	if clear(r.excused); everyone {
		return 0
	}
	r.recent = r.recent[max(0, len(r.recent)-recentRounds*len(r.asked)):]
	sorted := slices.Sorted(slices.Values(r.recent))
	median := sorted[len(sorted)/2]
	wait := time.Duration(max(1, min(r.patience*float64(median), 1e18)))
	for i, share := range r.shares {
		if r.owing-share > 0.5 && r.usual(i) > max(wait, slow*median) {
			r.excused[i], r.missing, r.owing = true, r.missing-1, r.owing-share
		}
	}
	r.allowed = (1 - quorum) * r.owing
	// Patience is for jitter. Where a fifth of all turnarounds outlast it, those
	// not back by the median are unlikely to come soon.
	if sorted[len(sorted)*4/5] > wait {
		wait = min(wait, median)
	}
	return now + wait
}

// usual returns the least of the worker's last turnarounds.
func (r *roll) usual(worker int) time.Duration {
	usual := r.last[worker][0]
	for _, turnaround := range r.last[worker][1:] {
		if turnaround > 0 {
			usual = min(usual, turnaround)
		}
	}
	return usual
}

func (r *roll) sent(worker int, now time.Duration, plain bool) {
	r.asked[worker], r.timed[worker] = now, plain || r.last[worker][0] == 0
}

// answered takes a report; current says that it answers the current order.
func (r *roll) answered(worker int, now time.Duration, current bool) {
	if turnaround, last := max(now-r.asked[worker], 1), &r.last[worker]; !r.patient() {
		if r.timed[worker] {
			r.recent = append(r.recent, turnaround)
		}
		*last = [3]time.Duration{turnaround, last[0], last[1]}
	}
	if current && !r.excused[worker] {
		r.missing, r.owing = r.missing-1, r.owing-r.shares[worker]
	}
}

func (r *roll) enough() bool { return r.missing == 0 || r.overdue && r.owing <= r.allowed }
