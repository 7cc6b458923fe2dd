package local_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/job"
)

var allLosses = []string{"logistic", "squared", "squared-hinge", "huber", "multinomial", "hinge", "quantile"}

func TestSDCAsGapIsABoundAtEveryEpoch(t *testing.T) {
	for seed := range uint64(56 * repetitions) {
		random := rand.New(rand.NewPCG(seed, 6))
		loss := allLosses[seed%7]
		spec := newSpec(random, loss, []string{penalty.L1, penalty.L1, penalty.Group}[seed%3])
		spec.L2 = []float64{1e-4, 0.01, 1}[random.IntN(3)]
		l1 := []float64{0, 0.02}[random.IntN(2)]
		s := newSample(random, loss, 30, []int{9, 50}[random.IntN(2)])
		if middle := slices.Index(s.target, -1); middle >= 0 {
			s.weights[middle]++ // so that every class has weight
		}
		table := s.table(t)
		t.Run(fmt.Sprint(seed, loss), func(t *testing.T) {
			optimum, c := solve(t, config("qn-spy", spec, l1, 1e-7), table), config("sdca", spec, l1, 1e-5)
			result := solve(t, c, table)
			checkBracket(t, result, optimum)
			for c.MaxEpochs = 1; c.MaxEpochs < min(result.Epochs, 300); c.MaxEpochs *= 3 {
				checkBracket(t, train(t, c, table), optimum)
			}
		})
	}
}

// text draws sparse rows whose features have Zipf frequencies, times scale. Feature 1 is nearly constant.
func text(random *rand.Rand, loss string, rows, features int, scale float64) sample {
	s := newSample(random, loss, rows, 9)
	for i, row := range s.a {
		s.a[i] = make([]float64, features)
		s.a[i][0], s.a[i][1] = scale*(1+row[0]/100), scale*row[1]
		for range 40 {
			s.a[i][2+int(math.Pow(float64(features-2), random.Float64()))-1] = scale * random.Float64()
		}
	}
	return s
}

func TestTheDefaultOnWideDataAgreesWithAnotherMethod(t *testing.T) {
	for seed := range uint64(14 * repetitions) {
		random := rand.New(rand.NewPCG(seed, 7))
		spec := problem.Spec{Loss: allLosses[seed%7], L2: 0.03, NoIntercept: random.IntN(3) == 0, Standardize: random.IntN(3) == 0}
		l1 := 0.0
		if seed%2 == 1 && spec.Loss != "multinomial" {
			l1 = 1e-4
		}
		table := text(random, spec.Loss, 80, 2000, 1).table(t)
		t.Run(fmt.Sprint(seed, spec.Loss), func(t *testing.T) {
			result := solve(t, config("", spec, l1, 1e-6), table)
			other := "qn-spy"
			if !spec.WithDefaults().Smooth() {
				other = "pdcd"
			}
			checkBracket(t, result, solve(t, config(other, spec, l1, 1e-5), table))
			if again := solve(t, config("", spec, l1, 1e-6), table); !reflect.DeepEqual(again.Model, result.Model) {
				t.Error("a second run gave another model")
			}
			if result.Method != "sdca" {
				t.Errorf("%+v was solved by %s", spec, result.Method)
			}
		})
	}
}

func TestTheDefaultFollowsTheDataAndThePenalty(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	wide, tall := text(random, "logistic", 100, 3000, 1), text(random, "logistic", 4000, 600, 1)
	narrow := text(random, "logistic", 100, 400, 1)
	for _, test := range []struct {
		name   string
		sample sample
		change func(*job.Config)
		want   string
	}{
		{"wide", wide, func(*job.Config) {}, "sdca"},
		{"narrow", narrow, func(*job.Config) {}, "qn-spy"},
		{"tall, with a tiny l2", tall, func(c *job.Config) { c.Spec.L2 = 1e-7 }, "qn-spy"},
		{"a large l1", wide, func(c *job.Config) { c.L1 = new(0.1) }, "qn-spy"},
		{"no l2", wide, func(c *job.Config) { c.Spec.L2, c.L1 = 0, new(1e-3) }, "qn-spy"},
		{"a path", wide, func(c *job.Config) { c.Path, c.L1 = 2, new(1e-3) }, "qn-spy"},
		{"shards asked for", wide, func(c *job.Config) { c.Shards = 2 }, "qn-spy"},
	} {
		c := config("", problem.Spec{L2: 0.01}, 0, 1e-3)
		test.change(&c)
		if got := solve(t, c, test.sample.table(t)).Method; got != test.want {
			t.Errorf("%s: the method is %s, want %s", test.name, got, test.want)
		}
	}
}

func TestQNSpyTakesOverWhereTheShapeMisleads(t *testing.T) {
	// The data is wide, but every row is nearly a multiple of one of two others.
	random := rand.New(rand.NewPCG(9, 9))
	s, basis := newSample(random, "squared", 60, 9), newSample(random, "squared", 2, 900).a
	for i := range s.a {
		s.a[i] = make([]float64, 900)
		size := random.NormFloat64()
		for j := range s.a[i] {
			s.a[i][j] = size*basis[i%2][j] + 1e-3*random.NormFloat64()
		}
	}
	var notes []string
	c := config("", problem.Spec{Loss: "squared", L2: 1e-4}, 0, 1e-4)
	c.Observe = func(e job.Event) { notes = append(notes, e.Text) }
	result := solve(t, c, s.table(t))
	if result.Method != "qn-spy" || !slices.Contains(notes, "sdca is slow on this data, so qn-spy takes over") {
		t.Errorf("got %+v after %q", result.Summary, slices.Compact(notes))
	}
	checkBracket(t, result, solve(t, config("qn-spy", c.Spec, 0, 1e-4), s.table(t)))
}
