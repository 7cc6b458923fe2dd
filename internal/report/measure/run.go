// Package measure keeps what a report shows of a run, in bounded memory however
// long the run and however many its workers, and summarises runs over seeds.
package measure

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
)

// Cost is one way to count what a run has spent.
type Cost int

// The costs.
const (
	Time Cost = iota // in seconds
	Bytes
	Coordinates
	Epochs
	Subspaces
)

// Spent holds each cost so far. Traffic is counted both ways, over all workers.
type Spent struct {
	Seconds     float64 `json:"virtual_seconds"`
	Bytes       float64 `json:"bytes"`
	Coordinates float64 `json:"coordinates"`
	Epochs      float64 `json:"epochs"`
	Subspaces   float64 `json:"subspaces,omitempty"`
}

func (s *Spent) fields() [Subspaces + 1]*float64 {
	return [...]*float64{&s.Seconds, &s.Bytes, &s.Coordinates, &s.Epochs, &s.Subspaces}
}

// Of returns one of the costs.
func (s Spent) Of(c Cost) float64 { return *s.fields()[c] }

// Sample is a run at one moment.
type Sample struct {
	Spent
	Objective float64
	// Distance is how far Objective is above the optimum, relative to it.
	Distance float64
	Nonzeros int
}

// Run is the record of one run.
type Run struct {
	Seed   uint64
	Status engine.Status
	// Samples are in the order of time; no cost falls along them.
	Samples []Sample
	// Turnaround counts the method's replies by their turnaround in seconds, and
	// Staleness by how many replies the master took since that worker's last, this one included.
	Turnaround, Staleness Histogram
	// Activity holds the start of the run for the first MaxTimelineWorkers workers: all
	// their spans up to the time Window. Those times count from the first message.
	Activity []Activity
	Window   float64
	Notes    []string
}

// Activity says when one worker was busy.
type Activity struct {
	Spans []Span
	// Busy is the share of the whole run for which it had a message outstanding.
	Busy float64
}

// Span runs from when a worker could begin on a message until its reply arrived.
type Span struct {
	From, To float64
	Setup    bool
}

// FirstWithin returns the first sample within the accuracy of the optimum.
func (r *Run) FirstWithin(accuracy float64) (Sample, bool) {
	k := slices.IndexFunc(r.Samples, func(s Sample) bool { return s.Distance <= accuracy })
	if k < 0 {
		return Sample{}, false
	}
	return r.Samples[k], true
}

// MinDistance returns the smallest distance of any sample, or +Inf if there is none.
func (r *Run) MinDistance() float64 {
	minDistance := math.Inf(1)
	for _, s := range r.Samples {
		minDistance = min(minDistance, s.Distance)
	}
	return minDistance
}

// Accuracies returns the accuracies worth reporting on the way to the finest:
// 1e-2, 1e-4 and so on, then the finest itself.
func Accuracies(finest float64) []float64 {
	const roundingMargin = 1.001 // keeps a level that equals finest from being listed twice
	var levels []float64
	for e := -2; math.Pow10(e) > roundingMargin*finest; e -= 2 {
		levels = append(levels, math.Pow10(e))
	}
	return append(levels, finest)
}
