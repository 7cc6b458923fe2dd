package qn

import (
	"math"
	"slices"
	"testing"
	"time"
)

// history returns a quorum that has seen three rounds with those turnarounds, in milliseconds.
func history(shares []float64, patience float64, turnarounds ...int) *quorum {
	r := newQuorum(shares, patience)
	for range 3 {
		r.begin(0, true)
		for worker, turnaround := range turnarounds {
			r.sent(worker, 0, true)
			r.answered(worker, time.Duration(turnaround)*time.Millisecond, true)
		}
	}
	return &r
}

func TestTheQuorumByTable(t *testing.T) {
	even := slices.Repeat([]float64{0.125}, 8)
	alike := slices.Repeat([]int{10}, 8)
	oneSlow := []int{100, 10, 10, 10, 10, 10, 10, 10}
	for _, c := range []struct {
		name        string
		shares      []float64
		patience    float64
		turnarounds []int
		everyone    bool
		answers     []int
		wait        int // in milliseconds; 0 is for ever
		// inTime and overdue say whether the answers suffice before and after the wait.
		inTime, overdue bool
	}{
		{"all have answered", even, 2, alike, false, []int{0, 1, 2, 3, 4, 5, 6, 7}, 20, true, true},
		{"one is late", even, 2, alike, false, []int{0, 1, 2, 3, 4, 5, 6}, 20, false, true},
		{"five eighths are a quorum", even, 3, alike, false, []int{0, 1, 2, 3, 4}, 30, false, true},
		{"half is no quorum", even, 2, alike, false, []int{0, 1, 2, 3}, 20, false, false},
		{"rows count, not workers", []float64{0.7, 0.1, 0.1, 0.1}, 2, alike[:4], false, []int{1, 2, 3}, 20, false, false},
		{"one large shard is a quorum", []float64{0.7, 0.1, 0.1, 0.1}, 2, alike[:4], false, []int{0}, 20, false, true},
		{"nobody waits for a straggler", even, 2, oneSlow, false, []int{1, 2, 3, 4, 5, 6, 7}, 20, true, true},
		{"a straggler's answer replaces no other", even, 2, oneSlow, false, []int{0, 1, 2, 3, 4, 5, 6}, 20, false, true},
		{"three medians make no straggler", even, 2, []int{30, 10, 10, 10, 10, 10, 10, 10}, false, []int{1, 2, 3, 4, 5, 6, 7}, 20, false, true},
		{"most of the rows are never a straggler", []float64{0.7, 0.1, 0.1, 0.1}, 2, oneSlow[:4], false, []int{1, 2, 3}, 10, false, false},
		{"a heavy tail shortens the wait", even, 2, []int{30, 30, 30, 10, 10, 10, 10, 10}, false, []int{3, 4, 5, 6, 7}, 10, false, true},
		{"a scan waits for a straggler", even, 2, oneSlow, true, []int{1, 2, 3, 4, 5, 6, 7}, 0, false, false},
		{"infinite patience", even, math.Inf(1), oneSlow, false, []int{1, 2, 3, 4, 5, 6, 7}, 0, false, false},
		{"no turnaround is known", even, 2, nil, false, []int{1, 2, 3, 4, 5, 6, 7}, 0, false, false},
		{"one worker", []float64{1}, 2, alike[:1], false, nil, 0, false, false},
	} {
		r := history(c.shares, c.patience, c.turnarounds...)
		deadline := r.begin(0, c.everyone)
		for _, worker := range c.answers {
			r.answered(worker, time.Millisecond, true)
		}
		inTime := r.reached()
		r.overdue = deadline != 0
		if deadline != time.Duration(c.wait)*time.Millisecond || inTime != c.inTime || r.reached() != c.overdue {
			t.Errorf("%s: it waits %v; enough before that: %v, and after: %v", c.name, deadline, inTime, r.reached())
		}
	}
}

func TestAnAnswerToAnEarlierRequestDoesNotCount(t *testing.T) {
	r := history([]float64{0.5, 0.5}, 2, 10, 10)
	r.begin(0, false)
	r.answered(0, time.Millisecond, true)
	r.answered(1, time.Millisecond, false)
	if r.reached() {
		t.Error("the round ended with one current answer of two")
	}
}

func TestOneQuickAnswerEndsBeingAStraggler(t *testing.T) {
	r := history([]float64{0.25, 0.25, 0.25, 0.25}, 2, 100, 10, 10, 10)
	r.begin(0, false)
	before := r.straggler[0]
	r.sent(0, 0, true)
	r.answered(0, 10*time.Millisecond, true)
	r.begin(0, false)
	if !before || r.straggler[0] {
		t.Errorf("a straggler before: %v, and after: %v", before, r.straggler[0])
	}
}
