package job_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/sim"
	"github.com/spyglass/spyglass/spy"
)

func roundTrips(r *job.Result) float64 { return float64(r.Updates) / float64(r.Workers) }

func TestFoldsTakeFewMoreRoundTripsThanOnePath(t *testing.T) {
	for name, s := range map[string]sample{
		"dense":  draw(rand.New(rand.NewPCG(1, 7)), "logistic", 400, 30, 1),
		"sparse": draw(rand.New(rand.NewPCG(2, 7)), "logistic", 400, 600, 0.02),
	} {
		shards, c := s.table(t).Split(4), job.Config{Goal: job.Goal{Path: 10, PathRatio: 0.05}}
		path := simulate(t, c, "none", shards)
		c.Folds = 5
		if folds := simulate(t, c, "none", shards); roundTrips(folds) > 1.6*roundTrips(path) {
			t.Errorf("%s: five folds take %v round trips, and the path alone %v", name, roundTrips(folds), roundTrips(path))
		}
	}
}

func TestTheSquaredLossIsCrossValidatedInADozenRoundTrips(t *testing.T) {
	s := draw(rand.New(rand.NewPCG(3, 7)), "squared", 400, 40, 1)
	c := job.Config{Goal: job.Goal{Spec: problem.Spec{Loss: "squared"}, Path: 50, Folds: 10}}
	if r := simulate(t, c, "none", s.table(t).Split(4)); roundTrips(r) > 12 {
		t.Errorf("it took %v", roundTrips(r))
	}
}

// Thirteen folds are more than there are lanes.
func TestEveryMethodAndDelayGivesTheSameScores(t *testing.T) {
	shards := draw(rand.New(rand.NewPCG(4, 7)), "logistic", 130, 8, 0.5).table(t).Split(3)
	c := job.Config{Goal: job.Goal{Spec: problem.Spec{L2: 0.05}, Path: 3, PathRatio: 0.1, Folds: 13}, Tol: 1e-9, MaxEpochs: 1e6}
	want := simulate(t, c, "none", shards).Path
	for _, c.Method = range []engine.Settings{spy.QN{}, dave.PG{}} {
		for _, delay := range []string{"lognormal:1", "straggler:10"} {
			for k, row := range simulate(t, c, delay, shards).Path {
				if got := row.Validation; math.Abs(got.Loss-want[k].Validation.Loss) > 1e-5 {
					t.Errorf("%T under %s: row %d scores %+v, want %+v", c.Method, delay, k, got, want[k].Validation)
				}
			}
		}
	}
}

func TestUnderATimeLimitSomeValueIsScored(t *testing.T) {
	shards := draw(rand.New(rand.NewPCG(5, 7)), "logistic", 300, 30, 1).table(t).Split(3)
	c := job.Config{Goal: job.Goal{Folds: 5}, Tol: 1e-9}
	whole := simulate(t, c, "none", shards)
	for _, part := range []float64{1e-6, 0.05, 0.5} {
		c.MaxTime = time.Duration(math.Ceil(part * whole.VirtualSeconds * float64(time.Second)))
		r, err := sim.World{}.Drive(t.Context(), c, shards)
		if err != nil {
			t.Fatal(err)
		}
		scored := slices.DeleteFunc(slices.Clone(r.Path), func(row job.PathRow) bool { return row.Validation == nil })
		if r.Status != engine.Limit || chosen(r) < 0 || float64(len(scored)) < part*float64(len(whole.Path))/2 {
			t.Fatalf("after %v of the time: %+v", part, r.Summary)
		}
		if got, want := scored[0].Validation.Loss, whole.Path[0].Validation.Loss; math.Abs(got-want) > 1e-5 {
			t.Errorf("after %v of the time the first value scores %v, and %v by all the folds", part, got, want)
		}
	}
}
