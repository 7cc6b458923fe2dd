package job_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/job"
)

var (
	smoothLosses = []string{"logistic", "squared", "squared-hinge", "huber", "multinomial"}
	delays       = []string{"none", "exponential", "lognormal:1", "straggler:10", "pause:0.1:30"}
)

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// randomJob draws data, and a mix of every option that qn-spy takes.
func randomJob(r *rand.Rand) (sample, job.Config) {
	spec := problem.Spec{Loss: pick(r, smoothLosses...), L2: pick(r, 0, 0, 1e-3, 0.1)}
	s := draw(r, spec.Loss, pick(r, 40, 150), pick(r, 8, 25, 60), pick(r, 0.15, 1))
	spec.Features = len(s.a[0])
	spec.NoIntercept = r.IntN(3) == 0
	spec.Standardize = r.IntN(3) == 0
	spec.NonNegative = r.IntN(6) == 0
	switch r.IntN(6) {
	case 0:
		spec.Penalty = penalty.Group
		spec.GroupSize = 3
	case 1:
		spec.Penalty = penalty.Group
		spec.Groups = [][]string{{"7", "2"}, {"1", "8", "4"}}
	case 2:
		spec.Factors = map[string]float64{"3": 0.2, "5": 4}
		// An unpenalised feature that is rare may separate its rows, and then there is no optimum.
		if len(s.a) > 100 && s.a[0][0] != 0 && s.a[1][1] != 0 && s.a[2][2] != 0 {
			spec.Factors["1"] = 0
		}
	}
	if r.IntN(3) == 0 {
		for i := range s.w {
			s.w[i] = pick(r, 0.1, 1, 5)
		}
	}
	if spec.Loss != "squared" && spec.Loss != "huber" {
		spec.Balanced = r.IntN(5) == 0
		if !spec.Balanced && r.IntN(5) == 0 {
			spec.ClassWeight = map[string]float64{"1": 3}
		}
	}
	return s, job.Config{Goal: job.Goal{Spec: spec, L1Frac: new(pick(r, 0.5, 0.1, 0.02)), Seed: r.Uint64()}}
}

func TestRandomProblemsEndOptimalWithValidGaps(t *testing.T) {
	for seed := range uint64(seedCount(60, 400)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			r := rand.New(rand.NewPCG(seed, 1))
			s, c := randomJob(r)
			checkOptimal(t, s, c, pick(r, delays...), pick(r, 1, 2, 5))
		})
	}
}

func TestBadlyScaledAndDegenerateDataIsSolved(t *testing.T) {
	eachValue := func(change func(j int, a float64) float64) func(*sample) {
		return func(s *sample) {
			for _, row := range s.a {
				for j := range row {
					row[j] = change(j, row[j])
				}
			}
		}
	}
	eachTarget := func(scale, shift float64) func(*sample) {
		return func(s *sample) {
			for i := range s.y {
				s.y[i] = scale*s.y[i] + shift
			}
		}
	}
	for _, c := range []struct {
		name   string
		losses []string
		change func(*sample)
	}{
		{"values near 1000", smoothLosses, eachValue(func(_ int, a float64) float64 { return 1000 + a })},
		{"scales apart by 1e6", smoothLosses, eachValue(func(j int, a float64) float64 { return a * math.Pow(1e3, float64(j%3-1)) })},
		{"scales up to 1e8", smoothLosses, eachValue(func(j int, a float64) float64 { return a * math.Pow(1e4, float64(j%3)) })},
		{"tiny targets", []string{"squared", "huber"}, eachTarget(1e-8, 0)},
		{"targets about 1e6", []string{"squared", "huber"}, eachTarget(1, 1e6)},
		{"targets near 1e5", []string{"squared", "huber"}, eachTarget(1e5, 0)},
		{"constant and repeated columns", smoothLosses, func(s *sample) {
			for _, row := range s.a {
				row[0] = 7
				row[1] = 0
				row[2] = row[4]
				row[3] = row[5]
			}
		}},
		{"separable", []string{"logistic", "squared-hinge"}, func(s *sample) {
			for i, row := range s.a {
				row[0] = (2*s.y[i] - 1) * (0.1 + math.Abs(row[0]))
			}
		}},
	} {
		for _, loss := range c.losses {
			for variant, goal := range map[string]job.Goal{
				"default":      {},
				"small l1":     {L1Frac: new(1e-4)},
				"no intercept": {Spec: problem.Spec{NoIntercept: true}, L1Frac: new(1e-3)},
				"standardised": {Spec: problem.Spec{Standardize: true}},
				"l1 of 0.01":   {L1: new(0.01)},
				"ridge":        {Spec: problem.Spec{L2: 0.01}, L1: new(0.0)},
			} {
				t.Run(c.name+"/"+loss+"/"+variant, func(t *testing.T) {
					t.Parallel()
					s := draw(rand.New(rand.NewPCG(7, 7)), loss, 200, 12, 1)
					c.change(&s)
					goal.Spec.Loss = loss
					config := job.Config{Goal: goal}
					if loss == "huber" && math.Abs(s.y[0]) > 1e3 && goal.Spec.L2 == 0 {
						config.Tol = 1e-10 // the objective is huge beside delta, by which the optimality conditions go
					}
					checkOptimal(t, s, config, "none", 3)
				})
			}
		}
	}
}

func TestWithoutAPenaltyTheRunEndsOnAGap(t *testing.T) {
	for _, loss := range smoothLosses {
		s := draw(rand.New(rand.NewPCG(8, 8)), loss, 400, 6, 1)
		for _, row := range s.a {
			row[0] = 1e6 * row[0]
			row[1] = 1000 + row[1]
			row[2] = row[3]
		}
		c := job.Config{Goal: job.Goal{Spec: problem.Spec{Loss: loss}, L1: new(0.0)}}
		r := checkOptimal(t, s, c, "none", 2)
		if r.Criterion != "gap" || r.Gap > job.DefaultTol*r.Objective {
			t.Errorf("%s: the criterion is %q, and the gap %v", loss, r.Criterion, r.Gap)
		}
	}
}

func TestSeparableClassesWithoutAPenaltyEnd(t *testing.T) {
	s := sample{a: [][]float64{{1, 2}, {2, 1}, {-1, -3}, {-2, 0.5}}, y: []float64{1, 1, 0, 0}, w: []float64{1, 1, 1, 1}}
	if r := simulate(t, job.Config{Goal: job.Goal{L1: new(0.0)}}, "none", s.table(t).Split(2)); r.Objective > 1e-6 {
		t.Errorf("the objective is %v; its infimum is 0", r.Objective)
	}
}

func TestLambdaMaxIsWhereTheLastCoefficientVanishes(t *testing.T) {
	for seed := range uint64(30) {
		s, c := randomJob(rand.New(rand.NewPCG(seed, 2)))
		delete(c.Spec.Factors, "1")
		c.Tol = 1e-10
		shards := s.table(t).Split(3)
		c.L1Frac = new(1.0)
		atMax := simulate(t, c, "none", shards)
		if atMax.L1 == 0 && c.Spec.NonNegative {
			continue // no gradient has the sign that would take a coefficient above zero
		}
		c.L1Frac = nil
		c.L1 = new(1.001 * atMax.L1)
		above := simulate(t, c, "none", shards)
		c.L1 = new(0.99 * atMax.L1)
		if below := simulate(t, c, "none", shards); atMax.Nonzeros != 0 || above.Nonzeros != 0 || below.Nonzeros == 0 {
			t.Errorf("seed %d: %d, %d and %d non-zeros above, at and below l1 = %v", seed, above.Nonzeros, atMax.Nonzeros, below.Nonzeros, atMax.L1)
		}
	}
}

func TestDataWithNothingToLearnGivesTheConstantModel(t *testing.T) {
	for name, s := range map[string]sample{
		"constant target": {a: [][]float64{{1}, {2}, {4}}, y: []float64{0.1, 0.1, 0.1}, w: []float64{1, 1, 1}},
		"no features":     {a: [][]float64{{0}, {0}, {0}}, y: []float64{-0.1, 0.1, 0.3}, w: []float64{1, 1, 1}},
	} {
		for _, l1 := range []*float64{nil, new(0.0), new(0.1)} {
			r := simulate(t, job.Config{Goal: job.Goal{Spec: problem.Spec{Loss: "squared"}, L1: l1}}, "none", s.table(t).Split(4))
			if r.Nonzeros != 0 || math.Abs(r.Model.Coefficients[0].Intercept-0.1) > 1e-12 {
				t.Errorf("%s: got %+v", name, r.Model.Coefficients)
			}
		}
	}
}

func TestARowOfWeightTwoEqualsThatRowTwice(t *testing.T) {
	for _, loss := range smoothLosses {
		weighted := draw(rand.New(rand.NewPCG(9, 9)), loss, 90, 10, 0.5)
		twice := sample{append(slices.Clone(weighted.a), weighted.a[:30]...), append(slices.Clone(weighted.y), weighted.y[:30]...), slices.Repeat([]float64{1}, 120)}
		copy(weighted.w, slices.Repeat([]float64{2}, 30))
		c := job.Config{Goal: job.Goal{Spec: problem.Spec{Loss: loss, Standardize: true}}, Tol: 1e-10}
		a, b := simulate(t, c, "none", weighted.table(t).Split(2)), simulate(t, c, "none", twice.table(t).Split(3))
		if math.Abs(a.Objective-b.Objective) > 1e-7*a.Objective || math.Abs(a.L1-b.L1) > 1e-6*a.L1 || a.Nonzeros != b.Nonzeros {
			t.Errorf("%s: weighted %+v, repeated %+v", loss, a.Summary, b.Summary)
		}
	}
}

func TestAFarStartStillEndsOptimal(t *testing.T) {
	for _, loss := range smoothLosses {
		s, c := draw(rand.New(rand.NewPCG(3, 3)), loss, 200, 12, 1), job.Config{Goal: job.Goal{Spec: problem.Spec{Loss: loss}}}
		c.Init = simulate(t, c, "none", s.table(t).Split(1)).Model
		c.Init.Coefficients[0].Intercept = 300
		checkOptimal(t, s, c, "none", 2)
	}
}
