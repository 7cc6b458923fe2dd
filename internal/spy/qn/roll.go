package qn

import (
	"math"
	"slices"
	"time"
)

// recentRounds is about how many rounds the median turnaround looks back on.
const recentRounds = 8

// roll keeps who has answered the current order, and decides when that is enough.
type roll struct {
	patience float64
	shares   []float64

	asked  []time.Duration    // when each worker was last asked
	timed  []bool             // whether that was for a plain round
	last   [][3]time.Duration // each worker's last turnarounds, over the median then
	median time.Duration
	recent []time.Duration // everyone's, oldest first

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
	if len(r.recent) > 0 {
		r.recent = r.recent[max(0, len(r.recent)-recentRounds*len(r.asked)):]
		r.median = max(slices.Sorted(slices.Values(r.recent))[len(r.recent)/2], 1)
	}
	wait := time.Duration(min(r.patience*float64(r.median), 1e18))
	r.missing, r.owing, r.overdue = 0, 0, false
	for i, share := range r.shares {
		if r.excused[i] = !everyone && r.usual(i) > max(wait, time.Duration(T["slow"])*r.median); !r.excused[i] {
			r.missing, r.owing = r.missing+1, r.owing+share
		}
	}
	if everyone || r.owing < 0.5 {
		clear(r.excused)
		r.missing, r.owing = len(r.shares), 1
	}
	if r.allowed = T["absent"] * r.owing; everyone {
		return 0
	}
	return now + max(wait, 1)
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
