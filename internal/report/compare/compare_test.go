package compare

import (
	"context"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/gen"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/internal/report/measure"
	"github.com/spyglass/spyglass/sim"
	"github.com/spyglass/spyglass/spy"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func small() *data.Table { return must(gen.Table(gen.Spec{Rows: 400, Features: 60, PerRow: 8})) }

func newConfig(entries ...engine.Settings) Config {
	s := Config{Seeds: 2, World: sim.World{Delay: must(sim.ParseDelay("exponential"))}, Job: job.Config{Tol: 1e-6, MaxEpochs: 2000, Shards: 3}}
	for _, settings := range entries {
		s.Entries = append(s.Entries, Entry{methods.Of(settings).Name, settings})
	}
	return s
}

func TestDistancesAreFromTheKnownOptimum(t *testing.T) {
	known := reference.Problem(t, "heart")
	s := newConfig(spy.QN{}, dave.PG{}, methods.CD{})
	s.Job.L1 = new(0.01)
	o := must(s.Run(t.Context(), must(read.Files([]string{known.Data}, data.Options{}))))
	for _, series := range o.Series {
		if series.Reached(1e-6) != 2 || series.HasCost(measure.Bytes) == (series.Label == "cd") {
			t.Errorf("%s reached 1e-6 in %d runs; it has traffic: %v", series.Label, series.Reached(1e-6), series.HasCost(measure.Bytes))
		}
		for _, sample := range series.Runs[0].Samples {
			if want := sample.Objective/known.Objective - 1; math.Abs(sample.Distance-want) > 2e-9 {
				t.Fatalf("%s: distance %v, want %v", series.Label, sample.Distance, want)
			}
		}
	}
}

// The workers' certificate of the starting point, and of the optimum, is an objective computed apart from the meter's.
func TestMeterAgreesWithTheCertificates(t *testing.T) {
	for _, spec := range []problem.Spec{
		{Standardize: true, L2: 0.01},
		{Loss: "squared", Factors: map[string]float64{"2": 0, "3": 5}},
		{Loss: "multinomial", Penalty: "group", Balanced: true},
		{Penalty: "group", Groups: [][]string{{"9", "2"}}},
		{Penalty: "tv", L2: 0.01},
	} {
		s := newConfig(dave.PG{})
		s.Seeds = 1
		s.Job.Spec = spec
		s.Job.L1 = new(0.02)
		s.Job.Tol = 1e-8
		o := must(s.Run(t.Context(), small()))
		samples := o.Series[0].Runs[0].Samples
		if last := samples[len(samples)-1]; math.Abs(last.Objective/o.Optimum.Objective-1) > 1e-8 || last.Objective < o.Optimum.Objective-o.Optimum.Gap-1e-15 {
			t.Errorf("%+v: the run ends at %v, and the optimum is %v", spec, last.Objective, o.Optimum.Objective)
		}
	}
}

func TestMeasuringCostsNoTimeOrTraffic(t *testing.T) {
	s, rows := newConfig(spy.QN{}, spy.Identifying{Pi: 0.5}), small()
	s.Job.L1 = new(0.01)
	for k, series := range must(s.Run(t.Context(), rows)).Series {
		// The same run, with nothing measured and not cut short.
		config, world := s.setUp(s.Entries[k])
		config.Seed = 1
		config.Tol /= 1 + config.Tol
		passed := map[[2]float64]bool{}
		config.Watch = func(now time.Duration, m *job.Master) {
			passed[[2]float64{now.Seconds(), float64(m.Progress().BytesUp + m.Progress().BytesDown)}] = true
		}
		must(world.Drive(t.Context(), config, rows.Split(3)))
		if len(series.Runs[1].Samples) < 2 {
			t.Fatalf("%s: too few samples to compare", series.Label)
		}
		for _, sample := range series.Runs[1].Samples {
			if !passed[[2]float64{sample.Seconds, sample.Bytes}] {
				t.Fatalf("%s: the unmeasured run never stood at %+v", series.Label, sample.Spent)
			}
		}
	}
}

func TestAComparisonRepeatsOnAnyNumberOfCores(t *testing.T) {
	s := newConfig(spy.QN{}, spy.Identifying{})
	s.World.Faults = 3
	first := must(s.Run(t.Context(), small()))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if second := must(s.Run(t.Context(), small())); !reflect.DeepEqual(first.Series, second.Series) {
		t.Error("the two comparisons differ")
	}
	if runs := first.Series[0].Runs; reflect.DeepEqual(runs[0].Samples, runs[1].Samples) {
		t.Error("two seeds gave the same run")
	}
}

func TestASlowMethodEndsAtTheLimitWithFewSamples(t *testing.T) {
	s := newConfig(spy.Uniform{Pi: 0.02})
	s.Seeds = 1
	s.Job.MaxEpochs = 300
	s.Job.Tol = 1e-10
	o := must(s.Run(t.Context(), small()))
	run, summary := o.Series[0].Runs[0], o.Summary().Methods[0].Runs[0]
	if run.Status != engine.Limit || len(run.Samples) > 300 || len(summary.Reached) >= len(o.Accuracies) || *summary.Distance <= 1e-10 {
		t.Errorf("%d samples, and %+v", len(run.Samples), summary)
	}
}

func TestAnInterruptionKeepsTheRunsThatHadEnded(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s := newConfig(spy.QN{})
	s.Seeds = 50
	s.Progress = func(line string) {
		if strings.HasSuffix(line, "converged") {
			cancel()
		}
	}
	o := must(s.Run(ctx, small()))
	if n := len(o.Series[0].Runs); n == 0 || n > maxConcurrentRuns || o.Series[0].Reached(1e-6) != n || len(o.Notes) != 1 {
		t.Errorf("%d runs, of which %d ended; notes %q", n, o.Series[0].Reached(1e-6), o.Notes)
	}
}
