package qn

import (
	"math"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/scan"
)

// recentRounds is about how many rounds the median turnaround looks back on.
const recentRounds = 8

// clock decides how long a round waits, and for whom.
type clock struct {
	patience float64
	asked    []time.Duration    // when each worker was last asked
	timed    []bool             // whether that was for a round
	last     [][2]time.Duration // each worker's last two turnarounds
	recent   []time.Duration    // everyone's, oldest first
}

func newClock(workers int, patience float64) clock {
	if workers == 1 {
		patience = math.Inf(1)
	}
	return clock{patience: patience, asked: make([]time.Duration, workers), timed: make([]bool, workers), last: make([][2]time.Duration, workers)}
}

// patient reports whether rounds always wait for everyone.
func (c *clock) patient() bool { return math.IsInf(c.patience, 1) }

// asking notes that the idle workers are about to be asked.
func (c *clock) asking(peers []scan.Peer, now time.Duration, round bool) {
	for i := range peers {
		if !peers[i].Busy() {
			c.asked[i], c.timed[i] = now, round || len(c.recent) < len(peers)
		}
	}
}

func (c *clock) answered(worker int, now time.Duration) {
	if c.timed[worker] && !c.patient() {
		turnaround := now - c.asked[worker]
		c.last[worker] = [2]time.Duration{turnaround, c.last[worker][0]}
		c.recent = append(c.recent, turnaround)
	}
}

// wait returns how long a round that begins now should wait, or zero for no limit.
func (c *clock) wait() time.Duration {
	if c.patient() || len(c.recent) == 0 {
		return 0
	}
	c.recent = c.recent[max(0, len(c.recent)-recentRounds*len(c.asked)):]
	median := slices.Sorted(slices.Values(c.recent))[len(c.recent)/2]
	return time.Duration(max(1, min(c.patience*float64(median), 1e18)))
}

// hopeless reports whether the worker has twice in a row been far later than wait.
func (c *clock) hopeless(worker int, wait time.Duration) bool {
	return wait > 0 && min(c.last[worker][0], c.last[worker][1])/2 > wait
}
