package sim_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/report/trace"
	"github.com/spyglass/spyglass/sim"
)

func parse(t *testing.T, text string) sim.Delay {
	t.Helper()
	delay, err := sim.ParseDelay(text)
	check(t, err)
	return delay
}

func TestParseDelayTakesOnlyTheDocumentedForms(t *testing.T) {
	for _, text := range []string{"", "none", "exponential", "lognormal:0", "lognormal:1.5", "straggler:0.5", "straggler:1e6", "pause:0:2", "pause:1:30"} {
		if delay, err := sim.ParseDelay(text); err != nil || (sim.World{Delay: delay}).Workers() != 8 {
			t.Errorf("%q: got %d workers, and %v", text, (sim.World{Delay: delay}).Workers(), err)
		}
	}
	for _, text := range []string{
		"uniform", "None", "none:1", "exponential:1", "exponential:",
		"lognormal", "lognormal:-1", "lognormal:NaN", "lognormal:wide", "lognormal:1:2",
		"straggler", "straggler:0", "straggler:inf", "straggler:1000001",
		"pause:0.5", "pause:1.1:2", "pause:0.5:0", "pause:0.5:2:3", "trace", "trace:",
	} {
		if _, err := sim.ParseDelay(text); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), "World.Delay="+text) {
			t.Errorf("%q: got %v, want a usage error that quotes it", text, err)
		}
	}
}

// factors returns, by worker, what multiplied each of the method's turnarounds on a path of that length.
func factors(t *testing.T, delay string, seed uint64, workers, path int) [][]float64 {
	t.Helper()
	c, shards := smallJob(t, workers)
	c.Seed = seed
	c.Path = path
	// Beside this latency, work and bytes take no time.
	_, events := converge(t, c, sim.World{Delay: parse(t, delay), Latency: time.Hour}, shards)
	all := make([][]float64, workers)
	for worker := range all {
		for _, turnaround := range turnarounds(events, worker, false) {
			all[worker] = append(all[worker], turnaround.Hours()/2)
		}
	}
	return all
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-5*max(a, 1) }

func TestDelaysFollowTheirDistributions(t *testing.T) {
	normal := func(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }
	for delay, cdf := range map[string]func(float64) float64{
		"exponential":   func(x float64) float64 { return 1 - math.Exp(-x) },
		"lognormal:0.5": func(x float64) float64 { return normal(math.Log(x) / 0.5) },
		"lognormal:2":   func(x float64) float64 { return normal(math.Log(x) / 2) },
	} {
		sample := slices.Concat(factors(t, delay, 1, 8, 100)...)
		slices.Sort(sample)
		n, distance := float64(len(sample)), 0.0
		for k, x := range sample {
			distance = max(distance, cdf(x)-float64(k)/n, float64(k+1)/n-cdf(x))
		}
		// The Kolmogorov–Smirnov test, at the level 0.001.
		if n < 1000 || distance > 1.95/math.Sqrt(n) {
			t.Errorf("%s: %v draws lie %.3f from the distribution", delay, n, distance)
		}
	}
}

func TestPausesComeWithTheirProbability(t *testing.T) {
	sample, paused := slices.Concat(factors(t, "pause:0.2:30", 1, 8, 100)...), 0.0
	for _, factor := range sample {
		if near(factor, 30) {
			paused++
		} else if !near(factor, 1) {
			t.Fatalf("a factor of %v is neither 1 nor 30", factor)
		}
	}
	if n := float64(len(sample)); n < 1000 || math.Abs(paused/n-0.2) > 4*math.Sqrt(0.2*0.8/n) {
		t.Errorf("%v of %v turnarounds paused, want a fifth", paused, n)
	}
}

func TestOnlyWorkerZeroStraggles(t *testing.T) {
	for delay, want := range map[string][]float64{"none": {1, 1, 1}, "straggler:10": {10, 1, 1}} {
		for worker, got := range factors(t, delay, 1, 3, 0) {
			if !near(slices.Min(got), want[worker]) || !near(slices.Max(got), want[worker]) {
				t.Errorf("%s: worker %d has factors %v, want %v", delay, worker, got, want[worker])
			}
		}
	}
}

func TestAWorkersDelaysDependOnlyOnItsNumberAndTheSeed(t *testing.T) {
	same := func(a, b []float64) bool { return slices.EqualFunc(a[:5], b[:5], near) }
	base := factors(t, "exponential", 1, 2, 0)
	if more := factors(t, "exponential", 1, 5, 0); !same(base[1], more[1]) {
		t.Errorf("worker 1 draws %v among two, and %v among five", base[1], more[1])
	}
	if same(base[0], base[1]) {
		t.Errorf("both workers draw %v", base[0])
	}
	if other := factors(t, "exponential", 2, 2, 0); same(base[1], other[1]) {
		t.Errorf("both seeds draw %v", base[1])
	}
}

func TestATraceReplacesTheMethodsTurnaroundsAndRepeats(t *testing.T) {
	recorded := [][]time.Duration{{3 * time.Second, time.Second, 4 * time.Second}, {2 * time.Second, 7 * time.Second}}
	path := filepath.Join(t.TempDir(), "run:1.jsonl")
	w, err := trace.Create(path)
	check(t, err)
	for worker, own := range recorded {
		w.Observe(job.Event{Kind: job.Reply, Worker: worker, Turnaround: time.Hour, Setup: true})
		for _, turnaround := range own {
			w.Observe(job.Event{Kind: job.Reply, Worker: worker, Turnaround: turnaround})
		}
	}
	check(t, w.Close())
	delay := parse(t, "trace:"+path)
	if (sim.World{Delay: delay}).Workers() != 2 {
		t.Errorf("the trace has %d workers, want 2", (sim.World{Delay: delay}).Workers())
	}

	c, shards := smallJob(t, 3)
	_, events := converge(t, c, sim.World{Delay: delay, Latency: 50 * time.Millisecond}, shards)
	for worker := range shards {
		// The third worker shares the first's recording.
		own, got := recorded[worker%2], turnarounds(events, worker, false)
		if len(got) <= len(own) {
			t.Fatalf("worker %d replied only %d times", worker, len(got))
		}
		for k, turnaround := range got {
			// The master's own work adds a little.
			if extra := turnaround - own[k%len(own)]; extra < 0 || extra > time.Millisecond {
				t.Errorf("worker %d: turnaround %d is %v, want %v", worker, k, turnaround, own[k%len(own)])
			}
		}
		if setup := slices.Max(turnarounds(events, worker, true)); setup.Round(10*time.Millisecond) != 100*time.Millisecond {
			t.Errorf("worker %d: a set-up message took %v, want two latencies", worker, setup)
		}
	}
}

func TestAMissingOrBrokenTraceIsRefused(t *testing.T) {
	broken := filepath.Join(t.TempDir(), "broken.jsonl")
	check(t, os.WriteFile(broken, []byte("1 3:0.5\n"), 0o600))
	for _, path := range []string{broken, broken + ".missing"} {
		if _, err := sim.ParseDelay("trace:" + path); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), path) {
			t.Errorf("%s: got %v, want a usage error that names it", path, err)
		}
	}
}
