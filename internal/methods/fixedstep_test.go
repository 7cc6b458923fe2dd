package methods_test

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/sim"
	"github.com/spyglass/spyglass/sparse"
	"github.com/spyglass/spyglass/spy"
)

// fixedSteps has every fixed-step method, and every path through one.
var fixedSteps = []engine.Settings{
	methods.ISTA{}, methods.FISTA{}, methods.ADMM{}, dave.PG{}, spy.Identifying{},
	dave.PG{Repeats: 3},
	spy.Uniform{Pi: 0.5},
	spy.Scaled{Pi: 0.5},
	spy.IdentifyingScaled{Pi: 0.5},
	spy.Reconditioned{WarmStart: true, Accelerate: true},
	spy.Reconditioned{Explore: 100.0, Inner: "c2"},
}

// blobs returns 90 sparse rows of 8 features, whose labels are that many classes.
func blobs(t *testing.T, classes int) *data.Table {
	random, rows := rand.New(rand.NewPCG(1, 1)), sparse.CSR{Start: []int{0}}
	var labels []float64
	for i := range 90 {
		for j := range 8 {
			// The last feature is missing from the first shard.
			if random.IntN(3) > 0 && (j < 7 || i > 40) {
				rows.Index = append(rows.Index, uint32(j+1))
				rows.Value = append(rows.Value, random.NormFloat64()+float64((i%classes+j/3)%classes)-0.5)
			}
		}
		rows.Start = append(rows.Start, len(rows.Index))
		labels = append(labels, float64(i%classes))
	}
	table, err := data.FromRows([]sparse.CSR{rows}, labels, nil)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func simulate(t *testing.T, config job.Config, delay string, shards []*data.Table) *job.Result {
	t.Helper()
	pattern, err := sim.ParseDelay(delay)
	if err != nil {
		t.Fatal(err)
	}
	config.MaxEpochs = cmp.Or(config.MaxEpochs, 20_000)
	result, err := sim.World{Delay: pattern}.Drive(t.Context(), config, shards)
	if err != nil {
		t.Fatalf("%T: %v", config.Method, err)
	}
	return result
}

func checkOptimal(t *testing.T, r *job.Result, optimum, tol float64) {
	t.Helper()
	if r.Status != engine.Converged || math.Abs(r.Objective-optimum) > tol*optimum || r.Objective-optimum > r.Gap+1e-11 {
		t.Errorf("%s: %s after %d epochs at %.12g with gap %g; the optimum is %.12g", r.Method, r.Status, r.Epochs, r.Objective, r.Gap, optimum)
	}
}

func TestFixedStepsTakeEveryLossAndPenalty(t *testing.T) {
	for name, c := range map[string]struct {
		spec problem.Spec
		l1   float64
	}{
		"logistic":        {problem.Spec{Standardize: true}, 0.05},
		"ridge":           {problem.Spec{Loss: "squared-hinge", L2: 0.3, NoIntercept: true}, 0},
		"no penalty":      {problem.Spec{Loss: "squared"}, 0},
		"non-negative":    {problem.Spec{Loss: "huber", NonNegative: true, Factors: map[string]float64{"2": 0.5}}, 0.02},
		"groups":          {problem.Spec{Loss: "squared", Penalty: penalty.Group, Groups: [][]string{{"8", "2"}, {"3", "5", "6"}}}, 0.1},
		"multinomial":     {problem.Spec{Loss: "multinomial", Penalty: penalty.Group}, 0.15},
		"total variation": {problem.Spec{Loss: "squared", Penalty: penalty.TotalVariation}, 0.05},
	} {
		t.Run(name, func(t *testing.T) {
			table := blobs(t, 2)
			if c.spec.Loss == "multinomial" {
				table = blobs(t, 3)
			}
			// The optimum comes from a method that shares none of their code.
			config := job.Config{Goal: job.Goal{Spec: c.spec, L1: &c.l1}, Tol: 1e-10}
			if c.spec.Penalty == penalty.TotalVariation {
				config.Method = methods.RPSD{}
			}
			best := simulate(t, config, "none", table.Split(1))
			if best.Status != engine.Converged {
				t.Fatalf("the run for the optimum ended with %+v", best.Summary)
			}
			config.Tol = 1e-5
			for _, config.Method = range fixedSteps {
				shards := []*data.Table{table.Slice(0, 30), table.Slice(30, 30), table.Slice(30, 90)}
				checkOptimal(t, simulate(t, config, "exponential", shards), best.Objective, 1e-5)
			}
		})
	}
}

func TestFixedStepsStopAtTheLimitOfEpochs(t *testing.T) {
	for _, settings := range fixedSteps {
		for _, limit := range []int{1, 6, 7} {
			config := job.Config{Goal: job.Goal{L1: new(0.01)}, Method: settings, Tol: 1e-12, MaxEpochs: limit}
			if r := simulate(t, config, "straggler:5", blobs(t, 2).Split(3)); r.Status != engine.Limit || r.Epochs != limit || r.Model == nil {
				t.Errorf("%T with a limit of %d: %s after %d epochs", settings, limit, r.Status, r.Epochs)
			}
		}
	}
}

func readTable(t *testing.T, o reference.Optimum) *data.Table {
	table, err := read.Files([]string{o.Data}, data.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestTotalVariationGoesToFISTA(t *testing.T) {
	o := reference.Problem(t, "a1a-tv")
	table, spec := readTable(t, o), problem.Spec{Penalty: penalty.TotalVariation, Features: 123, L2: 1.0 / 1605, NoIntercept: true}
	config := job.Config{Goal: job.Goal{Spec: spec, L1: new(0.02)}, Tol: 1e-8}
	fitted, err := fit.Run(t.Context(), config, table, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range []*job.Result{fitted, simulate(t, config, "none", table.Split(4))} {
		checkOptimal(t, r, o.Objective, 1e-7)
		if r.Method != "fista" {
			t.Errorf("the method is %s", r.Method)
		}
	}
}

func TestBadFixedStepSettingsAreRefused(t *testing.T) {
	for _, s := range []engine.Settings{
		dave.PG{Repeats: -1},
		spy.Identifying{Pi: 1.5},
		spy.Identifying{Pi: math.NaN()},
		spy.Reconditioned{Explore: 0.1},
		spy.Reconditioned{Inner: "c4"},
	} {
		if _, err := methods.Choose(s, problem.Spec{}.WithDefaults(), false); !errors.Is(err, usage.Err) {
			t.Errorf("%+v: got %v", s, err)
		}
	}
}
