package shard

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/sparse"
)

// classShard returns a multinomial shard whose column j has about density[j] of its rows, and those rows.
func classShard(t *testing.T, r *rand.Rand, spec problem.Spec, rows, classes, threads int, density []float64) (*Shard, [][]float64) {
	t.Helper()
	a, y, w := make([][]float64, rows), make([]float64, rows), make([]float64, rows)
	for i := range a {
		a[i], y[i], w[i] = make([]float64, len(density)), float64(i%classes), 1
		if i >= classes {
			y[i], w[i] = float64(r.IntN(1+r.IntN(classes))), float64(r.IntN(3))
		}
		for j := range a[i] {
			if r.Float64() < density[j] || i == j%rows {
				a[i][j] = float64(1 + r.IntN(3))
				if j%classes == int(y[i]) {
					a[i][j] += 2
				}
			}
		}
	}
	spec.Loss = "multinomial"
	return shardOf(t, spec, a, y, w, threads), a
}

func TestPassesOfSeveralOutputsAgreeWithDenseAlgebra(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	density := slices.Repeat([]float64{1, 0.45, 0.45, 0.05, 0.03, 0.03, 0.03, 0.001}, 30)
	var singles, wides, panels int
	for _, c := range []struct {
		classes, threads int
		standardize      bool
	}{{3, 1, true}, {11, 3, false}, {37, 2, true}} {
		s, a := classShard(t, r, problem.Spec{Standardize: c.standardize}, 2500, c.classes, c.threads, density)
		if s.StoredEntries() < threadedEntries {
			t.Fatal("the shard is too small for threads")
		}
		// Planning before the scaling shows that the scaling does away with the plan.
		s.MoveTo(s.All(), make([]float64, s.Len()))
		if c.standardize {
			scaling := s.Problem.Scaling(s.ColumnMoments(true))
			s.Standardize(scaling)
			for i := range a {
				for j := range a[i] {
					a[i][j] = (a[i][j] - scaling.Centre[j]) * scaling.Scale[j]
				}
			}
		}
		for i := range a {
			a[i] = append(a[i], 1)
		}
		for _, share := range []float64{1, 0.4, 0.05} {
			local := slices.DeleteFunc(s.All(), func(Local) bool { return r.Float64() >= share })
			if share < 1 {
				local = slices.Insert(local, len(local)/2, Absent)
			}
			x := make([]float64, len(local))
			for k := range x {
				x[k] = float64(r.IntN(2)) * r.NormFloat64() / 10
			}
			s.MoveTo(local, x)
			singles, wides, panels = singles+len(s.kept.plan.single.uses), wides+len(s.kept.plan.wide), panels+len(s.kept.plan.panels)
			checkPasses(t, s, a, local, x)
		}
	}
	if singles == 0 || wides == 0 || panels == 0 && sparse.Lanes() > 1 {
		t.Errorf("%d single columns, %d wide ones and %d panels were planned; want some of each", singles, wides, panels)
	}
}

// checkPasses compares the scores at the current point, and its gradient by every route, with those of the dense rows a.
func checkPasses(t *testing.T, s *Shard, a [][]float64, local []Local, x []float64) {
	t.Helper()
	near := func(a, b []float64) bool {
		return slices.EqualFunc(a, b, func(a, b float64) bool { return math.Abs(a-b) < 1e-11 })
	}
	outputs := s.Problem.Outputs
	score, full := s.byOutput(), make([]float64, s.Len())
	for i, row := range a {
		for k, at := range local {
			if x[k] != 0 && at != Absent {
				score[int(at)%outputs][i] += x[k] * row[int(at)/outputs]
			}
		}
		for j, value := range row {
			for output := range outputs {
				full[j*outputs+output] += value * s.slope[output][i]
			}
		}
	}
	// A list that is not the last one given to MoveTo gets a plan of its own.
	backward, xBackward, unplanned := slices.Clone(local), slices.Clone(x), s.byOutput()
	slices.Reverse(backward)
	slices.Reverse(xBackward)
	s.multiply(unplanned, backward, xBackward)
	if !slices.EqualFunc(s.score, score, near) || !slices.EqualFunc(unplanned, score, near) {
		t.Errorf("%d classes, %d coordinates: the scores are wrong", outputs, len(local))
	}
	lists := [][]Local{local, backward}
	if outputs < 5 {
		lists = append(lists, slices.Repeat(local, 1+s.listSize()/len(local)))
	}
	for _, list := range lists {
		got, want := slices.Repeat([]float64{math.NaN()}, len(list)), make([]float64, len(list))
		for k, at := range list {
			if at != Absent {
				want[k] = full[at]
			}
		}
		s.Gradient(got, list)
		if !near(got, want) {
			t.Errorf("%d classes: the gradient on %d coordinates is wrong", outputs, len(list))
		}
	}
	got := slices.Repeat([]float64{math.NaN()}, len(full))
	s.FullGradient(got)
	if !near(got, full) {
		t.Errorf("%d classes: the full gradient is wrong", outputs)
	}
}

// The optimum comes from accelerated proximal gradient steps, which use no certificate.
func TestTheMultinomialGapBoundsTheDistanceFromTheOptimum(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for trial := range 6 {
		spec := problem.Spec{Standardize: true, L2: []float64{0, 0.01, 1}[trial%3]}
		s, _ := classShard(t, r, spec, 80, 2+2*trial, 1, []float64{1, 0.5, 0.5, 0.2})
		s.Standardize(s.Problem.Scaling(s.ColumnMoments(true)))
		p := s.Problem.WithL1(0.01)
		regulariser, local, step := p.FullRegulariser(), s.All(), 1/s.Lipschitz()
		optimum, y, g := make([]float64, s.Len()), make([]float64, s.Len()), make([]float64, s.Len())
		for range 2000 {
			const momentum = 0.9
			s.MoveTo(local, y)
			s.Gradient(g, local)
			sparse.Axpy(y, -step, g)
			regulariser.Prox(y, step)
			for k, next := range y {
				y[k], optimum[k] = next+momentum*(next-optimum[k]), next
			}
		}
		best := s.Certify(p, regulariser, optimum)
		if !(best.Error < 1e-9) {
			t.Errorf("trial %d: the optimum has a relative gap of %v", trial, best.Error)
		}
		for k := range 200 {
			x, size := slices.Clone(optimum), math.Pow(10, -4*r.Float64())
			// Half of the points are off only in their intercepts, which is what the correction must make up for.
			for at := k % 2 * p.Penalised(); at < len(x); at++ {
				x[at] += size * r.NormFloat64()
			}
			if c := s.Certify(p, regulariser, x); !(c.Objective-best.Objective <= c.Gap) || size < 1e-3 && c.Gap > c.Objective/2 {
				t.Fatalf("trial %d, moved by %v: the gap is %v at %v above the optimum", trial, size, c.Gap, c.Objective-best.Objective)
			}
		}
	}
}
