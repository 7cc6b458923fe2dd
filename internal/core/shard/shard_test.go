package shard

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data/gen"
	"github.com/spyglass/spyglass/sparse"
)

// standardised returns a shard large enough to use its threads, and a point on all its coordinates.
func standardised(t *testing.T, threads int) (*Shard, []float64) {
	t.Helper()
	table, err := gen.Table(gen.Spec{Rows: 5000, Features: 400, PerRow: 40})
	if err != nil {
		t.Fatal(err)
	}
	p, examples := bound(t, problem.Spec{Standardize: true}, table)
	s, r := New(p, examples, threads), rand.New(rand.NewPCG(1, 1))
	if s.matrix.Entries() < threadedEntries {
		t.Fatal("the shard is too small for threads")
	}
	s.Standardize(p.Scaling(s.ColumnMoments(true)))
	x := make([]float64, s.Len())
	for k := range x {
		x[k] = 0.05 * r.NormFloat64()
	}
	return s, x
}

func TestGradientAndCurvatureMatchFiniteDifferences(t *testing.T) {
	const h = 1e-3
	s, x := standardised(t, 1)
	local := s.All()
	g := slices.Clone(x)
	mean := slices.Clone(x)
	variance := slices.Clone(x)
	loss := s.MoveTo(local, x)
	s.FullGradient(g)
	total := s.Curvature(mean, variance, local)[0]
	for _, k := range []int{0, 7, 300, len(x) - 1} {
		moved := slices.Clone(x)
		moved[k] = x[k] + h
		above := s.MoveTo(local, moved)
		moved[k] = x[k] - h
		below := s.MoveTo(local, moved)
		slope, curvature := (above-below)/(2*h), (above+below-2*loss)/(h*h)
		if got := total * (variance[k] + mean[k]*mean[k]); !(math.Abs(g[k]-slope) <= 1e-6 && math.Abs(got/curvature-1) <= 1e-3) {
			t.Errorf("coordinate %d: slope %v and curvature %v, want %v and %v", k, g[k], got, slope, curvature)
		}
	}
}

func TestThreadsDoNotChangeTheResult(t *testing.T) {
	var results [][]float64
	for _, threads := range []int{1, 5} {
		s, x := standardised(t, threads)
		local := s.All()
		g := slices.Clone(x)
		full := slices.Clone(x)
		loss := s.MoveTo(local, x)
		s.Gradient(g, local)
		s.FullGradient(full)
		results = append(results, slices.Concat([]float64{loss}, g, full))
	}
	if !slices.EqualFunc(results[0], results[1], func(a, b float64) bool { return math.Abs(a-b) < 1e-14 }) {
		t.Error("five threads differ from one")
	}
}

func TestFoldsAreStratifiedAndHoldEachRowOnce(t *testing.T) {
	s, _ := standardised(t, 1)
	times := make([]float64, len(s.Target))
	for index := range 5 {
		s.HoldOut(Fold{Count: 5, Index: index, Seed: 3, FirstFolds: []int64{0, 2}})
		sparse.Axpy(times, 1, s.held)
		if balance, want := sparse.Dot(s.held, s.Target), sparse.Total(s.Target)/5; math.Abs(balance-want) > 2 {
			t.Errorf("fold %d has %v more positive rows than negative, want %v", index, balance, want)
		}
	}
	if slices.Min(times) != 1 || slices.Max(times) != 1 {
		t.Error("some row is not held out exactly once")
	}
}

func TestAKeptListGivesTheSameBitsAsAFreshOne(t *testing.T) {
	s, x := standardised(t, 3)
	local := s.All()
	local[5] = Absent
	for k := 0; k < len(x); k += 3 {
		x[k] = 0
	}
	s.MoveTo(local, x)
	var results [][]float64
	for _, s.kept = range []*keptList{s.keptFor(local), nil} {
		score, g := s.byOutput(), slices.Repeat([]float64{math.NaN()}, len(x))
		s.multiply(score, local, x)
		s.Gradient(g, local)
		results = append(results, slices.Concat(score[0], g, []float64{s.roundingOfScores(local, x)}))
	}
	if !slices.Equal(results[0], results[1]) {
		t.Error("they differ")
	}
}
