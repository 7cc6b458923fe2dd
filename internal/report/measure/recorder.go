package measure

import (
	"cmp"
	"math"

	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
)

// These limits bound a record's memory. A timeline with more workers or spans would be unreadable.
const (
	// MaxTimelineWorkers is the number of workers whose activity is kept.
	MaxTimelineWorkers = 16
	// The timeline ends when any worker has maxSpans spans.
	maxSpans = 60
	maxNotes = 8
)

// Recorder builds a Run from a job's events.
type Recorder struct {
	run Run
	// lastReply holds, for each worker, the count of replies at its last one.
	lastReply []int64
	replies   int64
	// start is when the first message went out. Reading data and waiting for workers to join come before it.
	start float64
	// A restarted master counts on from its checkpoint. last is the latest count seen,
	// and lost totals what such restarts took off the counts, which still was spent.
	last, lost Spent
}

// NewRecorder returns a recorder for a job with that seed.
func NewRecorder(seed uint64) *Recorder {
	return &Recorder{run: Run{Seed: seed, Turnaround: Histogram{}, Staleness: Histogram{}}}
}

// Observe is for job.Config.Observe.
func (r *Recorder) Observe(e job.Event) {
	r.spent(e.Progress)
	switch {
	case (e.Kind == job.Note || e.Kind == job.Warning) && len(r.run.Notes) < maxNotes:
		r.run.Notes = append(r.run.Notes, e.Text)
	case e.Kind == job.Reply:
		r.reply(e)
	}
}

func (r *Recorder) reply(e job.Event) {
	for len(r.lastReply) <= e.Worker {
		r.lastReply = append(r.lastReply, 0)
		if len(r.lastReply) <= MaxTimelineWorkers {
			r.run.Activity = append(r.run.Activity, Activity{})
		}
	}
	now, length := e.Time.Seconds(), e.Turnaround.Seconds()
	if r.replies == 0 {
		r.start = now - length
	}
	r.replies++
	if !e.Setup {
		r.run.Turnaround.add(length)
		r.run.Staleness.add(float64(r.replies - r.lastReply[e.Worker]))
	}
	r.lastReply[e.Worker] = r.replies
	if e.Worker >= MaxTimelineWorkers {
		return
	}
	activity := &r.run.Activity[e.Worker]
	now -= r.start
	activity.Busy += length
	if r.run.Window == 0 || now-length < r.run.Window {
		activity.Spans = append(activity.Spans, Span{now - length, now, e.Setup})
	}
	if r.run.Window == 0 && len(activity.Spans) >= maxSpans {
		r.run.Window = now
	}
}

// Replies returns the number of replies observed.
func (r *Recorder) Replies() int64 { return r.replies }

// spent returns the costs up to p, which must be the latest progress.
func (r *Recorder) spent(p job.Progress) Spent {
	now := Spent{p.Time.Seconds(), float64(p.BytesUp + p.BytesDown), float64(p.CoordsUp + p.CoordsDown), float64(p.Epochs), float64(p.Subspaces)}
	total := now
	total.Seconds = max(now.Seconds, r.last.Seconds)
	for c := Bytes; c <= Subspaces; c++ {
		*r.lost.fields()[c] += max(0, r.last.Of(c)-now.Of(c))
		*total.fields()[c] += r.lost.Of(c)
	}
	r.last = now
	r.last.Seconds = total.Seconds
	return total
}

// Add records the objective, distance and support of s as those at p. The caller bounds how often.
func (r *Recorder) Add(p job.Progress, s Sample) {
	s.Spent = r.spent(p)
	if math.IsNaN(s.Distance) {
		s.Distance = math.Inf(1)
	}
	r.run.Samples = append(r.run.Samples, s)
}

// Finish returns the record of the run that had that result.
func (r *Recorder) Finish(result *job.Result) *Run {
	run, end := &r.run, r.last.Seconds-r.start
	run.Status = result.Status
	run.Window = cmp.Or(run.Window, end)
	if end > 0 {
		for k := range run.Activity {
			run.Activity[k].Busy /= end
		}
	}
	if s, err := methods.Named(result.Method); err == nil && methods.Of(s).OneMachine {
		// What passes between its master and its one worker crosses no network.
		run.Turnaround = nil
		run.Staleness = nil
		run.Activity = nil
		for k := range run.Samples {
			run.Samples[k].Bytes, run.Samples[k].Coordinates = 0, 0
		}
	}
	return run
}
