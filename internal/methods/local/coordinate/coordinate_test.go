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
	"github.com/spyglass/spyglass/sparse"
)

// Each claim is checked on generated data, and on a reference file where those are present.

// generated returns Gaussian rows whose targets depend on the first five features.
func generated(t *testing.T, rows, features int) *data.Table {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	a, targets := make([][]float64, rows), make([]float64, rows)
	for i := range a {
		a[i] = make([]float64, features)
		for j := range a[i] {
			a[i][j] = random.NormFloat64()
		}
		targets[i] = sparse.Total(a[i][:5]) + 0.1*random.NormFloat64()
	}
	table, err := data.FromRows(reference.Rows(a), targets, nil)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// referenceTable reads a reference file, or skips the test if it is absent.
func referenceTable(t *testing.T, file string) *data.Table {
	t.Helper()
	table, err := read.Files([]string{reference.File(t, file)}, data.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// start returns the solver that build makes for a lasso with no intercept.
func start[S local.Solver](t *testing.T, table *data.Table, request wire.Solve, build func(*local.Task) local.Solver) (solver S) {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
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
	}).Handle(&request)
	must(err)
	return solver
}

func TestScreeningEndsWithLittleButTheSupport(t *testing.T) {
	t.Run("generated", func(t *testing.T) { checkScreening(t, generated(t, 60, 300), 10) })
	t.Run("colon", func(t *testing.T) { checkScreening(t, referenceTable(t, "colon.svm.gz"), 40) }) // the support has 33
}

func checkScreening(t *testing.T, table *data.Table, maxActive int) {
	s := start[*cd](t, table, wire.Solve{L1: 0.05}, NewCD)
	for range 100 {
		for range 50 {
			s.Epoch()
		}
		s.Certify()
	}
	// The certificate covers the screened coordinates too, so a wrong drop would show.
	if _, c := s.Certify(); c.Error > 1e-10 || len(s.active) > maxActive {
		t.Errorf("%d of %d coordinates are active at the relative gap %v, want at most %d", len(s.active), len(s.x), c.Error, maxActive)
	}
}

func TestKinkHalfGivesHalfItsDrawsToTheSupport(t *testing.T) {
	t.Run("generated", func(t *testing.T) { checkKinkHalf(t, generated(t, 60, 300)) })
	t.Run("colon", func(t *testing.T) { checkKinkHalf(t, referenceTable(t, "colon.svm.gz")) })
}

func checkKinkHalf(t *testing.T, table *data.Table) {
	s := start[*cd](t, table, wire.Solve{L1: 0.3, Order: KinkHalf}, NewCD)
	s.Epoch()
	s.Epoch()
	const draws = 10_000
	share := 0.0
	for range draws {
		if slices.Contains(s.support, s.pick(0)) {
			share += 1.0 / draws
		}
	}
	if want := 0.5 + 0.5*float64(len(s.support))/float64(len(s.active)); len(s.support) == 0 || math.Abs(share-want) > 0.02 {
		t.Errorf("the %d blocks of the support had %.3f of the draws, want %.3f", len(s.support), share, want)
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
	t.Run("generated", func(t *testing.T) { checkAlgorithm4(t, generated(t, 60, 12)) })
	t.Run("housing", func(t *testing.T) { checkAlgorithm4(t, referenceTable(t, "housing.svm")) })
}

// checkAlgorithm4 compares approx with the algorithm as written, which forms every point.
func checkAlgorithm4(t *testing.T, table *data.Table) {
	s := start[*approx](t, table, wire.Solve{L1: 0.1}, NewAPPROX)
	s.restart()
	n, random := float64(len(s.active)), rand.New(rand.NewPCG(1, 1))
	x, z := slices.Clone(s.z), slices.Clone(s.z)
	g := make([]float64, len(s.z))
	theta := 1 / n
	for range 200 {
		b := s.active[random.IntN(len(s.active))]
		s.update(b)

		for k := range x {
			x[k] = (1-theta)*x[k] + theta*z[k]
		}
		s.Shard.MoveTo(s.Local, x)
		s.Shard.Gradient(g, s.Local)
		k, step := b.Lo, 1/(n*theta*s.curvature[b.Lo])
		next := z[k] - step*g[k]
		next = math.Copysign(max(math.Abs(next)-0.1*step, 0), next)
		x[k] += n * theta * (next - z[k])
		z[k] = next
		theta = (math.Sqrt(math.Pow(theta, 4)+4*theta*theta) - theta*theta) / 2
	}
	if got := s.point(); local.IsZero(x) || !slices.EqualFunc(got, x, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
		t.Errorf("the point is %v, want %v", got, x)
	}
}
