package coordinate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/methods/local"
)

// start returns the solver that build makes for a lasso with no intercept on a reference file.
func start[S local.Solver](t *testing.T, file string, aim wire.Solve, build func(*local.Task) local.Solver) (solver S) {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	table, err := read.Files([]string{reference.File(t, file)}, data.Options{})
	must(err)
	description, err := table.Describe(data.Regression)
	must(err)
	schema, err := data.Agree([]data.Description{description}, data.Regression)
	must(err)
	examples, err := table.Bind(schema)
	must(err)
	p, err := problem.New(problem.Spec{Loss: "squared", NoIntercept: true}.WithDefaults(), schema)
	must(err)
	_, err = local.NewWorker(shard.New(p, examples, 1), engine.Placement{}, func(task *local.Task) local.Solver {
		solver = build(task).(S)
		return solver
	}).Handle(&aim)
	must(err)
	return solver
}

func TestScreeningEndsWithLittleButTheSupport(t *testing.T) {
	s := start[*cd](t, "colon.svm.gz", wire.Solve{L1: 0.05}, NewCD)
	for range 100 {
		for range 50 {
			s.Epoch()
		}
		s.Certify()
	}
	// The certificate covers the screened coordinates too, so a wrong drop would show.
	if _, c := s.Certify(); c.Error > 1e-10 || len(s.live) > 40 {
		t.Errorf("%d of %d coordinates are in play at the relative gap %v; the support has 33", len(s.live), len(s.x), c.Error)
	}
}

func TestKinkHalfGivesHalfItsDrawsToTheSupport(t *testing.T) {
	s := start[*cd](t, "colon.svm.gz", wire.Solve{L1: 0.3, Order: KinkHalf}, NewCD)
	s.Epoch()
	s.Epoch()
	const draws = 10_000
	share := 0.0
	for range draws {
		if slices.Contains(s.moving, s.pick(0)) {
			share += 1.0 / draws
		}
	}
	if want := 0.5 + 0.5*float64(len(s.moving))/float64(len(s.live)); len(s.moving) == 0 || math.Abs(share-want) > 0.02 {
		t.Errorf("the %d blocks off the kink had %.3f of the draws, want %.3f", len(s.moving), share, want)
	}
}

func TestRestartPeriodsAreThoseOfTheorem5(t *testing.T) {
	for r, times := range []int{1, 2, 1, 4, 1, 2, 1, 8, 1} {
		if got := period(r + 1); got != times*firstPeriod {
			t.Errorf("period %d is %d, want %d", r, got, times*firstPeriod)
		}
	}
}

func TestAPPROXFollowsAlgorithm4(t *testing.T) {
	s := start[*approx](t, "housing.svm", wire.Solve{L1: 0.1}, NewAPPROX)
	s.restart()
	n, random := float64(len(s.live)), rand.New(rand.NewPCG(1, 1))
	x, z, g, theta := slices.Clone(s.z), slices.Clone(s.z), make([]float64, len(s.z)), 1/n
	for range 200 {
		b := s.live[random.IntN(len(s.live))]
		s.update(b)

		for k := range x {
			x[k] = (1-theta)*x[k] + theta*z[k]
		}
		s.Shard.MoveTo(s.Local, x)
		s.Shard.Gradient(g, s.Local)
		k, step := b.Lo, 1/(n*theta*s.curvature[b.Lo])
		next := z[k] - step*g[k]
		next = math.Copysign(max(math.Abs(next)-0.1*step, 0), next)
		x[k], z[k] = x[k]+n*theta*(next-z[k]), next
		theta = (math.Sqrt(math.Pow(theta, 4)+4*theta*theta) - theta*theta) / 2
	}
	if got := s.point(); local.IsZero(x) || !slices.EqualFunc(got, x, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
		t.Errorf("the point is %v, want %v", got, x)
	}
}
