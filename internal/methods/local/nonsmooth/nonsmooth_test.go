package nonsmooth_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/job"
)

// solver is a method, with a problem that leads it to one of its programs.
type solver struct {
	name, method string
	spec         problem.Spec
}

var solvers = []solver{
	{"sdca", "sdca", problem.Spec{L2: 0.1, NoIntercept: true}},
	{"primal", "pdcd", problem.Spec{}},
	{"primal without an intercept", "pdcd", problem.Spec{NoIntercept: true}},
	{"dual", "pdcd", problem.Spec{L2: 0.1}},
	{"dual without an intercept", "pdcd", problem.Spec{L2: 0.1, NoIntercept: true}},
	{"primal and dual in turns", "pdcd", problem.Spec{L2: 1e-6}},
}

var otherPenalties = []solver{
	{"non-negative sdca", "sdca", problem.Spec{L2: 0.1, NoIntercept: true, NonNegative: true}},
	{"non-negative primal", "pdcd", problem.Spec{NonNegative: true}},
	{"non-negative dual", "pdcd", problem.Spec{L2: 0.1, NonNegative: true}},
	{"total variation", "pdcd", problem.Spec{Penalty: penalty.TotalVariation}},
	{"total variation with l2", "pdcd", problem.Spec{Penalty: penalty.TotalVariation, L2: 0.1}},
}

// forEachSolver runs a test for every solver, with both losses and that many seeds.
func forEachSolver(t *testing.T, solvers []solver, seeds uint64, test func(t *testing.T, method string, spec problem.Spec, random *rand.Rand)) {
	for k, s := range solvers {
		for loss, level := range map[string]float64{"hinge": 0, "quantile": 0.3} {
			s.spec.Loss = loss
			s.spec.Quantile = level
			for seed := range seeds {
				t.Run(fmt.Sprint(s.name, "/", loss, "/", seed), func(t *testing.T) {
					test(t, s.method, s.spec, rand.New(rand.NewPCG(seed, uint64(k))))
				})
			}
		}
	}
}

// tiny draws a problem that is small enough to enumerate.
func tiny(random *rand.Rand, spec problem.Spec) sample {
	if spec.L2 == 0 {
		return draw(random, spec.Loss, 12, 3)
	}
	return draw(random, spec.Loss, 6, 2)
}

func TestTheOptimumIsThatFoundByEnumeration(t *testing.T) {
	forEachSolver(t, slices.Concat(solvers, otherPenalties), 2, func(t *testing.T, method string, spec problem.Spec, random *rand.Rand) {
		s := tiny(random, spec)
		f, r := s.objective(spec, 0.04), s.solve(t, config(method, spec, 0.04, 1e-8))
		if got, want := f.value(s.point(r)), f.minimum(); math.Abs(got-want) > 1e-8*want || math.Abs(got-r.Objective) > 1e-12 {
			t.Errorf("the model's objective is %v, reported as %v; the optimum is %v", got, r.Objective, want)
		}
	})
}

func TestTheGapIsNeverBelowTheDistanceToTheOptimum(t *testing.T) {
	forEachSolver(t, slices.Concat(solvers, otherPenalties), 2, func(t *testing.T, method string, spec problem.Spec, random *rand.Rand) {
		s := tiny(random, spec)
		f, c := s.objective(spec, 0.02), config(method, spec, 0.02, 1e-8)
		optimum := f.minimum()
		c.Observe = func(e job.Event) {
			if e.Kind == job.Certificate && !(e.Objective-optimum <= e.Gap+1e-12) {
				t.Errorf("after %d epochs the gap is %g, and the distance %g", e.Epochs, e.Gap, e.Objective-optimum)
			}
		}
		for _, c.MaxEpochs = range []int{1, 2, 5, 20, 1000} {
			r := s.train(t, c)
			distance := f.value(s.point(r)) - optimum
			if !(distance <= r.Gap+1e-12) {
				t.Errorf("stopped after %d epochs, the gap is %g, and the model's distance %g", r.Epochs, r.Gap, distance)
			}
		}
	})
}

func TestZeroIsASubgradientAtTheSolution(t *testing.T) {
	const l1 = 0.05
	forEachSolver(t, solvers, 2, func(t *testing.T, method string, spec problem.Spec, random *rand.Rand) {
		s := draw(random, spec.Loss, 200, 8) // enough rows for some to become inactive
		f, x := s.objective(spec, l1), s.point(s.solve(t, config(method, spec, l1, 1e-10)))
		// A term off its kink has one slope. Those on their kinks must cancel the sum of the rest.
		var kinks []term
		rest := make([]float64, f.size)
		for j := range f.features {
			rest[j] = f.l2 * x[j]
		}
		for _, h := range f.terms {
			r, slope := h.residual(x), h.hi
			if math.Abs(r) < 1e-5 {
				kinks = append(kinks, h)
				continue
			}
			if r < 0 {
				slope = h.lo
			}
			for j, a := range h.a {
				rest[j] += slope * a
			}
		}
		normals := mat.NewDense(f.size, len(kinks), nil)
		for k, h := range kinks {
			normals.SetCol(k, h.a)
		}
		var negated, sum mat.VecDense // the kinks' slopes, negated, by least squares
		if err := negated.SolveVec(normals, mat.NewVecDense(f.size, rest)); err != nil {
			t.Fatal(err)
		}
		sum.MulVec(normals, &negated)
		if !mat.EqualApprox(&sum, mat.NewVecDense(f.size, rest), 1e-5) {
			t.Errorf("the %d kinks cancel only %v of %v", len(kinks), sum.RawVector().Data, rest)
		}
		for k, h := range kinks {
			if slope := -negated.AtVec(k); slope < h.lo-1e-5 || slope > h.hi+1e-5 {
				t.Errorf("a kink needs the slope %v, outside %v to %v", slope, h.lo, h.hi)
			}
		}
	})
}

// weightedQuantile returns the smallest target with at least that share of the rows' weight at or below it.
func (s sample) weightedQuantile(rows []int, level float64) float64 {
	slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(s.y[a], s.y[b]) })
	left := 0.0
	for _, i := range rows {
		left += level * s.w[i]
	}
	for _, i := range rows {
		left -= s.w[i]
		if left <= 0 {
			return s.y[i]
		}
	}
	return math.NaN()
}

func TestIndicatorFeaturesGetTheirGroupsQuantiles(t *testing.T) {
	const groups = 3
	s := draw(rand.New(rand.NewPCG(1, 1)), "quantile", 45, groups)
	members := make([][]int, groups)
	for i, row := range s.a {
		clear(row)
		row[i%groups] = 1
		members[i%groups] = append(members[i%groups], i)
	}
	for _, level := range []float64{0.1, 0.5, 0.85} {
		// These penalties are too small to move a coefficient off its kink.
		for method, l2 := range map[string]float64{"pdcd": 0, "sdca": 1e-5} {
			spec := problem.Spec{Loss: "quantile", Quantile: level, NoIntercept: true, L2: l2}
			for j, got := range s.point(s.solve(t, config(method, spec, 1e-5, 1e-10))) {
				if want := s.weightedQuantile(members[j], level); !(math.Abs(got-want) < 1e-6) {
					t.Errorf("%s at level %v: group %d has %v, want %v", method, level, j, got, want)
				}
			}
		}
		x := s.point(s.solve(t, config("pdcd", problem.Spec{Loss: "quantile", Quantile: level}, 10, 1e-10)))
		if want := []float64{0, 0, 0, s.weightedQuantile(slices.Concat(members...), level)}; !mat.EqualApprox(mat.NewVecDense(4, x), mat.NewVecDense(4, want), 1e-6) {
			t.Errorf("level %v under a large l1: got %v, want %v", level, x, want)
		}
	}
}

// The null model is optimal exactly when no vertex lowers the loss by more than l1 times its own norm.
func TestLambdaMaxIsTheLargestDecreaseInLossPerUnitOfNorm(t *testing.T) {
	forEachSolver(t, solvers[1:3], 8, func(t *testing.T, method string, spec problem.Spec, random *rand.Rand) {
		s := draw(random, spec.Loss, 14, 3)
		if spec.Loss == "quantile" {
			for i, y := range s.y {
				s.y[i] = math.Round(y / 2) // so that several rows lie on the kink, as a whole class does under hinge
			}
		}
		loss := s.objective(spec, 0)
		null, want := math.Inf(1), 0.0
		norm := func(x []float64) float64 { return math.Abs(x[0]) + math.Abs(x[1]) + math.Abs(x[2]) }
		loss.candidates(func(x []float64) {
			if norm(x) < 1e-9 {
				null = min(null, loss.value(x))
			}
		})
		loss.candidates(func(x []float64) {
			if norm(x) >= 1e-9 {
				want = max(want, (null-loss.value(x))/norm(x))
			}
		})
		c := config(method, spec, 0, 1e-6)
		c.L1 = nil
		c.L1Frac = new(1.0)
		r := s.solve(t, c)
		if r.Nonzeros != 0 || math.Abs(r.Objective-null) > 1e-12 {
			t.Errorf("at lambda max: %+v, want the null model's objective %v", r.Summary, null)
		}
		// The search ends within 0.1% above, or within its solves' tolerance below. If every l1 gives all zeros, any answer is right.
		if want > 1e-9 && (r.L1 < want*(1-1e-6) || r.L1 > want*1.0011) {
			t.Errorf("lambda max is %v, want %v", r.L1, want)
		}
	})
}
