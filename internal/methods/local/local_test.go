package local_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/sim"
)

var penalties = []string{penalty.L1, penalty.Group, penalty.TotalVariation}

// variants lists every method with every choice of its settings.
var variants = []engine.Settings{
	methods.CD{},
	methods.CD{Order: "cyclic"},
	methods.CD{Order: "random"},
	methods.CD{Order: "kink-half"},
	methods.APPROX{},
	methods.RPSD{},
	methods.RPSD{Sampling: "independent", Sample: 0.5},
	methods.ARPSD{},
	methods.ARPSD{Sampling: "independent"},
	methods.SDCA{},
	methods.PDCD{},
}

func suits(s engine.Settings, spec problem.Spec) bool {
	_, err := methods.Choose(s, spec.WithDefaults(), true)
	return err == nil
}

// checkBracket fails unless the optimum lies between the result's objective and that less its gap.
func checkBracket(t *testing.T, result, optimum *job.Result) {
	t.Helper()
	if result.Objective < optimum.Objective-optimum.Gap-1e-12 || result.Objective-result.Gap > optimum.Objective+1e-12 {
		t.Errorf("%s has objective %v and gap %v, but the optimum is %v", result.Method, result.Objective, result.Gap, optimum.Objective)
	}
}

func TestSmoothLossesAgreeWithTheDefaultMethod(t *testing.T) {
	for seed := range uint64(15 * repetitions) {
		random := rand.New(rand.NewPCG(seed, 1))
		loss := []string{"logistic", "squared", "squared-hinge", "huber", "multinomial"}[seed%5]
		spec, table := newSpec(random, loss, penalties[seed%3]), newSample(random, loss, 40, 9).table(t)
		t.Run(fmt.Sprint(seed, loss), func(t *testing.T) {
			optimum := solve(t, config("", spec, 0.05, 1e-6), table)
			for _, settings := range variants {
				if c := config("", spec, 0.05, 1e-5); suits(settings, spec) {
					c.Method = settings
					checkBracket(t, solve(t, c, table), optimum)
				}
			}
		})
	}
}

// piecewiseLinearObjective recomputes the objective of a model, for the l1 penalty.
func (s sample) piecewiseLinearObjective(spec problem.Spec, l1 float64, x []float64, intercept float64) float64 {
	sum, total := 0.0, 0.0
	for i, row := range s.a {
		z := intercept
		for j, value := range row {
			z += value * x[j]
		}
		loss := max(0, 1-s.target[i]*z)
		if spec.Loss == "quantile" {
			loss = max(spec.Quantile*(s.target[i]-z), (1-spec.Quantile)*(z-s.target[i]))
		}
		sum += s.weights[i] * loss
		total += s.weights[i]
	}
	sum /= total
	for _, value := range x {
		sum += l1*math.Abs(value) + spec.L2/2*value*value
	}
	return sum
}

// goldenSection minimises a convex function of x[:n] by nested golden-section searches.
func goldenSection(f func() float64, x []float64, n int) float64 {
	if n == 0 {
		return f()
	}
	at := func(v float64) float64 {
		x[n-1] = v
		return goldenSection(f, x, n-1)
	}
	// The bracket holds every optimum here, and 44 steps shrink it to 4e-8. Its ends may swap.
	lo, hi := -30.0, 30.0
	inner := lo + (hi-lo)/math.Phi
	value := at(inner)
	for range 44 {
		other := lo + (hi-lo)/math.Phi/math.Phi
		if v := at(other); v < value {
			hi = inner
			inner, value = other, v
		} else {
			lo, hi = hi, other
		}
	}
	return value
}

func TestPiecewiseLinearLossesAgreeWithDirectSearch(t *testing.T) {
	for seed := range uint64(16 * repetitions) {
		random := rand.New(rand.NewPCG(seed, 2))
		spec := problem.Spec{Loss: "hinge", NoIntercept: seed&2 != 0, L2: []float64{0, 1e-4, 0.3, 0}[seed>>2&3]}
		if seed&1 != 0 {
			spec.Loss = "quantile"
			spec.Quantile = 0.8
		}
		l1 := []float64{0.03, 0.01, 0, 0}[seed>>2&3]
		s, point := newSample(random, spec.Loss, 25, 2), make([]float64, 3)
		free := 3
		if spec.NoIntercept {
			free = 2
		}
		optimum := goldenSection(func() float64 { return s.piecewiseLinearObjective(spec, l1, point[:2], point[2]) }, point, free)
		for _, name := range []string{"sdca", "pdcd"} {
			if !suits(named(name), spec) {
				continue
			}
			c := config(name, spec, l1, 1e-7)
			result := solve(t, c, s.table(t))
			fitted, x := result.Model.Coefficients[0], make([]float64, 2)
			for k, j := range fitted.Indices {
				x[j-1] = fitted.Values[k]
			}
			if got := s.piecewiseLinearObjective(spec, l1, x, fitted.Intercept); math.Abs(got-optimum) > 2e-6 || math.Abs(got-result.Objective) > 1e-12 {
				t.Errorf("%s, %+v: the model's objective is %v, reported as %v; the optimum is %v", name, spec, got, result.Objective, optimum)
			}
			for c.MaxEpochs = 1; c.MaxEpochs < min(result.Epochs, 3000); c.MaxEpochs *= 3 {
				if early := train(t, c, s.table(t)); early.Objective-early.Gap > optimum+1e-12 {
					t.Errorf("%s, %+v: after %d epochs the gap is %v, but the optimum is %v away", name, spec, c.MaxEpochs, early.Gap, early.Objective-optimum)
				}
			}
		}
	}
}

func TestPiecewiseLinearGapsHoldUnderEveryOption(t *testing.T) {
	for seed := range uint64(36 * repetitions) {
		random := rand.New(rand.NewPCG(seed, 3))
		loss := []string{"hinge", "quantile"}[seed%2]
		spec, table := newSpec(random, loss, penalties[seed%3]), newSample(random, loss, 40, 9).table(t)
		t.Run(fmt.Sprint(seed, loss), func(t *testing.T) {
			optimum := solve(t, config("pdcd", spec, 0.03, 1e-6), table)
			for _, name := range []string{"sdca", "pdcd"} {
				for _, tol := range []float64{0.3, 1e-2, 1e-4} {
					if suits(named(name), spec) {
						checkBracket(t, solve(t, config(name, spec, 0.03, tol), table), optimum)
					}
				}
			}
		})
	}
}

func TestLambdaMaxIsTheSmallestL1ThatGivesAllZeros(t *testing.T) {
	for seed := range uint64(24 * repetitions) {
		random := rand.New(rand.NewPCG(seed, 4))
		loss := []string{"hinge", "quantile"}[seed%2]
		spec, s := newSpec(random, loss, penalties[seed/2%2]), newSample(random, loss, 60, 9)
		for i, y := range s.target {
			s.target[i] = math.Round(y / 1.5) // so that many rows lie on the kink
		}
		t.Run(fmt.Sprint(seed, loss), func(t *testing.T) {
			c := config("pdcd", spec, 0, 1e-6)
			c.L1 = nil
			c.L1Frac = new(1.0)
			atMax := solve(t, c, s.table(t))
			checkBracket(t, solve(t, config("qn-spy", spec, atMax.L1, 1e-6), s.table(t)), atMax)
			checkBracket(t, solve(t, config("pdcd", spec, 1e6, 1e-6), s.table(t)), atMax)
			if _, free := spec.Factors["2"]; free {
				return // its coefficient is not zero at any l1
			}
			below := solve(t, config("pdcd", spec, 0.98*atMax.L1, 1e-8), s.table(t))
			farBelow := solve(t, config("pdcd", spec, 1e-3*atMax.L1, 1e-4), s.table(t))
			if atMax.Nonzeros != 0 || below.Nonzeros == 0 && farBelow.Objective < atMax.Objective {
				t.Errorf("there are %d non-zeros at lambda max %v, and %d just below it", atMax.Nonzeros, atMax.L1, below.Nonzeros)
			}
		})
	}
}

// forEachMethod runs a test on a problem that each method takes.
func forEachMethod(t *testing.T, test func(t *testing.T, c job.Config, table *data.Table)) {
	for _, name := range []string{"cd", "approx", "rpsd", "arpsd", "sdca", "pdcd"} {
		spec := problem.Spec{Loss: "logistic", L2: 0.01}
		switch name {
		case "sdca":
			spec.Loss = "hinge"
		case "pdcd":
			spec.Loss = "quantile"
			spec.L2 = 0
		}
		table := newSample(rand.New(rand.NewPCG(5, 5)), spec.Loss, 60, 12).table(t)
		t.Run(name, func(t *testing.T) { test(t, config(name, spec, 0.02, 1e-6), table) })
	}
}

func TestMaxEpochsIsExact(t *testing.T) {
	forEachMethod(t, func(t *testing.T, c job.Config, table *data.Table) {
		c.MaxEpochs = 3
		if result := train(t, c, table); result.Status != engine.Limit || result.Epochs != 3 || result.Model == nil {
			t.Errorf("the run ended as %s after %d epochs", result.Status, result.Epochs)
		}
	})
}

func TestAToleranceBelowRoundingEnds(t *testing.T) {
	forEachMethod(t, func(t *testing.T, c job.Config, table *data.Table) {
		c.Tol = 1e-300
		if result := train(t, c, table); result.Status != engine.Limit || result.Gap > 1e-9 {
			t.Errorf("the run ended as %s with gap %v", result.Status, result.Gap)
		}
	})
}

func TestAStartAtTheOptimumIsKept(t *testing.T) {
	forEachMethod(t, func(t *testing.T, c job.Config, table *data.Table) {
		optimum := solve(t, c, table)
		c.Init = optimum.Model
		c.MaxEpochs = 1
		if again := train(t, c, table); again.Objective > optimum.Objective+1e-12 {
			t.Errorf("the objective rose from %v to %v", optimum.Objective, again.Objective)
		}
	})
}

func TestPathsAndFoldsMatchSingleRuns(t *testing.T) {
	forEachMethod(t, func(t *testing.T, c job.Config, table *data.Table) {
		path := c
		path.Path = 4
		path.Folds = 3
		rows := solve(t, path, table).Path
		for _, row := range rows {
			c.L1 = &row.L1
			if single := solve(t, c, table); math.Abs(single.Objective-row.Objective) > 1e-6*row.Objective {
				t.Errorf("at l1 = %v the path has objective %v, and a single run %v", row.L1, row.Objective, single.Objective)
			}
		}
		if len(rows) != 4 {
			t.Errorf("the path has %d rows", len(rows))
		}
	})
}

func TestSimGivesTheResultOfFit(t *testing.T) {
	forEachMethod(t, func(t *testing.T, c job.Config, table *data.Table) {
		want := solve(t, c, table)
		c.Shards = 1
		got, err := sim.World{}.Drive(context.Background(), c, []*data.Table{table})
		if err != nil {
			t.Fatal(err)
		}
		if got.Objective != want.Objective || got.Epochs != want.Epochs || got.Subspaces != want.Subspaces || got.VirtualSeconds == 0 {
			t.Errorf("sim gave %+v, and fit %+v", got.Summary, want.Summary)
		}
	})
}

func TestAMethodIsChosenOrNamed(t *testing.T) {
	svm := problem.Spec{Loss: "hinge", L2: 1, NoIntercept: true}
	for _, test := range []struct {
		name       string
		spec       problem.Spec
		oneMachine bool
		want       string // the method chosen, or the end of the refusal
	}{
		{"", svm, true, "sdca"},
		{"", problem.Spec{Loss: "hinge", L2: 1}, true, "sdca"},
		{"sdca", problem.Spec{Loss: "multinomial", L2: 1}, true, "sdca"},
		{"", problem.Spec{Loss: "hinge", NoIntercept: true}, true, "qn-spy"},
		{"", problem.Spec{Loss: "quantile", Penalty: "tv"}, true, "pdcd"},
		{"sdca", problem.Spec{Loss: "hinge", Penalty: "tv", L2: 1}, true, "use Options.Method=pdcd"},
		{"sdca", problem.Spec{}, true, "use Options.Method=qn-spy"},
		{"cd", svm, true, "use Options.Method=sdca"},
		{"approx", problem.Spec{Penalty: "tv"}, true, "use Options.Method=fista"},
		{"cd", problem.Spec{}, false, "use Options.Method=qn-spy"},
		{"sdca", svm, false, "use Options.Method=qn-spy"},
		{"", svm, false, "qn-spy"},
		{"", problem.Spec{Loss: "hinge", Penalty: "tv"}, false, "fista"},
	} {
		chosen, err := methods.Choose(named(test.name), test.spec.WithDefaults(), test.oneMachine)
		if err == nil && chosen.Name != test.want || err != nil && !strings.HasSuffix(err.Error(), " "+test.want) {
			t.Errorf("%+v: got %q and error %v", test, chosen.Name, err)
		}
	}
}

func TestExtremeDataIsSolved(t *testing.T) {
	featureless := sample{a: make([][]float64, 3), target: []float64{1, 2, 7}}
	huge := sample{a: [][]float64{{1e100}, {-1e99}, {1e98}}, target: featureless.target}
	for _, settings := range variants {
		for _, loss := range []string{"squared", "quantile"} {
			for _, penalty := range []string{penalty.L1, penalty.TotalVariation} {
				if c := config("", problem.Spec{Loss: loss, Penalty: penalty}, 0.1, 1e-6); suits(settings, c.Spec) {
					c.Method = settings
					if got, want := solve(t, c, featureless.table(t)).Objective, map[string]float64{"squared": 31.0 / 9, "quantile": 1}[loss]; math.Abs(got-want) > 1e-5 {
						t.Errorf("%s with no features: the objective is %v, want %v", methods.Of(settings).Name, got, want)
					}
				}
			}
			if c := config("", problem.Spec{Loss: loss, NoIntercept: true}, 1e97, 1e-6); suits(settings, c.Spec) {
				c.Method = settings
				if result := solve(t, c, huge.table(t)); result.Nonzeros != 1 {
					t.Errorf("%s with values of 1e100: there are %d non-zeros", methods.Of(settings).Name, result.Nonzeros)
				}
			}
		}
	}
}
