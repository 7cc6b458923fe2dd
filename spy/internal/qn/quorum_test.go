package qn

import (
	"math"
	"slices"
	"testing"
	"time"
)

// quorumAfter returns a quorum that has seen three rounds with those turnarounds, in milliseconds.
func quorumAfter(shares []float64, patience float64, turnarounds ...int) *quorum {
	q := newQuorum(shares, patience)
	for range 3 {
		q.begin(0, true)
		for worker, turnaround := range turnarounds {
			q.sent(worker, 0, true)
			q.answered(worker, time.Duration(turnaround)*time.Millisecond, true)
		}
	}
	return &q
}

func TestWhenARoundHasItsQuorum(t *testing.T) {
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
		q := quorumAfter(c.shares, c.patience, c.turnarounds...)
		deadline := q.begin(0, c.everyone)
		for _, worker := range c.answers {
			q.answered(worker, time.Millisecond, true)
		}
		inTime := q.reached()
		q.overdue = deadline != 0
		if deadline != time.Duration(c.wait)*time.Millisecond || inTime != c.inTime || q.reached() != c.overdue {
			t.Errorf("%s: it waits %v; enough before that: %v, and after: %v", c.name, deadline, inTime, q.reached())
		}
	}
}

func TestAnAnswerToAnEarlierRequestDoesNotCount(t *testing.T) {
	q := quorumAfter([]float64{0.5, 0.5}, 2, 10, 10)
	q.begin(0, false)
	q.answered(0, time.Millisecond, true)
	q.answered(1, time.Millisecond, false)
	if q.reached() {
		t.Error("the round ended with one current answer of two")
	}
}

func TestOneQuickAnswerEndsBeingAStraggler(t *testing.T) {
	q := quorumAfter([]float64{0.25, 0.25, 0.25, 0.25}, 2, 100, 10, 10, 10)
	q.begin(0, false)
	before := q.straggler[0]
	q.sent(0, 0, true)
	q.answered(0, 10*time.Millisecond, true)
	q.begin(0, false)
	if !before || q.straggler[0] {
		t.Errorf("a straggler before: %v, and after: %v", before, q.straggler[0])
	}
}
