package sim

import (
	"container/heap"
	"time"
)

// event is something to do at a virtual time. Events at one time go in the order added.
type event struct {
	at       time.Duration
	sequence uint64
	do       func() error
}

// queue is a heap of events.
type queue struct {
	events []event
	added  uint64
}

func (q *queue) add(at time.Duration, do func() error) {
	q.added++
	heap.Push(q, event{at, q.added, do})
}

func (q *queue) next() event { return heap.Pop(q).(event) }

func (q *queue) Len() int      { return len(q.events) }
func (q *queue) Swap(a, b int) { q.events[a], q.events[b] = q.events[b], q.events[a] }
func (q *queue) Push(e any)    { q.events = append(q.events, e.(event)) }

func (q *queue) Less(a, b int) bool {
	if q.events[a].at != q.events[b].at {
		return q.events[a].at < q.events[b].at
	}
	return q.events[a].sequence < q.events[b].sequence
}

func (q *queue) Pop() any {
	last := len(q.events) - 1
	e := q.events[last]
	q.events[last] = event{} // frees its closure
	q.events = q.events[:last]
	return e
}
