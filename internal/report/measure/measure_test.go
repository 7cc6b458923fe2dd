package measure

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/job"
)

// falling returns a run whose distance falls tenfold in each period, that many times.
func falling(period float64, times int) *Run {
	run := new(Run)
	for k := range times + 1 {
		run.Samples = append(run.Samples, Sample{Spent: Spent{Seconds: period * float64(k)}, Distance: math.Pow10(-k)})
	}
	return run
}

func TestARunThatFallsShortCostsInfinity(t *testing.T) {
	series, inf := Series{Runs: []*Run{falling(3, 4), falling(1, 6), falling(2, 2)}}, math.Inf(1)
	for accuracy, want := range map[float64]Spread{1e-2: {2, 4, 6}, 1e-4: {4, 12, inf}, 1e-6: {6, inf, inf}} {
		if got := series.CostToReach(accuracy, Time); got != want {
			t.Errorf("to %v: %v, want %v", accuracy, got, want)
		}
	}
}

func TestCurveIsTheMedianAndRange(t *testing.T) {
	points := Series{Runs: []*Run{falling(4, 3), falling(1, 3), falling(2, 3)}}.Curve(Time, func(s Sample) float64 { return s.Distance })
	for _, s := range points {
		at := func(period float64) float64 { return math.Pow(10, -min(s.At/period, 3)) }
		if off := math.Abs(s.Low/at(1)-1) + math.Abs(s.Median/at(2)-1) + math.Abs(s.High/at(4)-1); off > 1e-12 || s.Running != (s.At <= 6) {
			t.Errorf("wrong point %+v", s)
		}
	}
	if last := points[len(points)-1]; last.At != 12 {
		t.Errorf("the curve ends at %v, not with the slowest run at 12", last.At)
	}
}

func TestAccuracies(t *testing.T) {
	for finest, want := range map[float64][]float64{1e-6: {1e-2, 1e-4, 1e-6}, 1e-5: {1e-2, 1e-4, 1e-5}, 0.1: {0.1}} {
		if got := Accuracies(finest); !slices.Equal(got, want) {
			t.Errorf("%v: %v, want %v", finest, got, want)
		}
	}
}

func TestALongRunOfManyWorkersTakesBoundedMemory(t *testing.T) {
	const workers, rounds = 1000, 200
	c := NewCertificateRecorder(0)
	for k := range workers * rounds {
		p := job.Progress{Time: time.Duration(1+k/workers) * time.Second, Certified: true, Objective: 1 + 1/float64(k+1), Gap: 2 / float64(k+1), Error: 1}
		c.Observe(job.Event{Kind: job.Reply, Progress: p, Worker: k % workers, Turnaround: time.Second / 4})
		c.Observe(job.Event{Kind: job.Certificate, Progress: p})
	}
	run := c.Finish(&job.Result{Summary: job.Summary{Criterion: "gap"}})
	if len(run.Samples) > maxSamples || len(run.Activity) != MaxTimelineWorkers || len(run.Activity[1].Spans) != maxSpans || run.Window != maxSpans-0.75 {
		t.Errorf("%d samples, and %d workers with %d spans up to %v", len(run.Samples), len(run.Activity), len(run.Activity[1].Spans), run.Window)
	}
	if last := run.Samples[len(run.Samples)-1]; last.Objective != 1+1.0/(workers*rounds) {
		t.Errorf("the last sample is %+v, which is not the last certificate", last)
	}
	for _, s := range run.Samples {
		if truth := (s.Objective - 1) / s.Objective; s.Distance < truth || s.Distance > truth+1e-5 {
			t.Fatalf("the bound %v is not just above the true distance %v", s.Distance, truth)
		}
	}
	if busy := run.Activity[3].Busy; busy != 0.25*rounds/(rounds-0.75) {
		t.Errorf("busy for %v of the run, want a quarter of what follows the first message", busy)
	}
	if values, shares := run.Staleness.Tail(); values[len(values)-1] != workers || shares[len(values)-1] < 1-1.0/rounds {
		t.Errorf("in round-robin order, a worker's replies are %d apart; got %v with shares %v", workers, values, shares)
	}
}

func TestWhatARestartedMasterForgetsIsStillSpent(t *testing.T) {
	r := NewRecorder(0)
	for _, bytes := range []int64{100, 500, 200, 300} {
		r.Add(job.Progress{Counters: job.Counters{BytesUp: bytes}}, Sample{})
	}
	if got := r.Finish(new(job.Result)).Samples[3].Bytes; got != 600 {
		t.Errorf("%v bytes, want 600", got)
	}
}
