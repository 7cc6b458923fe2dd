package scan_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine/enginetest"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// screenedExchange returns an exchange for the lasso that has screening on.
func screenedExchange(t *testing.T, lasso *enginetest.Lasso) (*testExchange, sample) {
	s := sample{a: lasso.Rows, y: lasso.Target}
	e := newExchange(t, s, problem.Spec{NoIntercept: true, L2: lasso.L2}, 0, 20, len(s.a))
	norms := make([]float64, len(s.a[0]))
	for _, row := range s.a {
		for j, value := range row {
			norms[j] = math.Hypot(norms[j], value/math.Sqrt(float64(len(s.a))))
		}
	}
	e.run.Problem = e.run.Problem.WithL1(lasso.L1)
	e.run.Norms = sparse.Nonzeros[space.Position](nil, norms)
	e.master.ChangeL1()
	return e, s
}

// scanAt scans x with only its non-zeros in the working set, and returns the scan that the workers got.
func (e *testExchange) scanAt(x []float64, grid wire.Spacing) *wire.Scan {
	e.t.Helper()
	v := sparse.Nonzeros[space.Coordinate](nil, x)
	e.master.Edit(v.Index, 0)
	return e.round(&scan.Point{X: v.Value}, wire.Evaluate{Precision: -160, Scan: &wire.Scan{Grid: grid}}).Scan
}

func TestScreeningNeverDropsAFeatureOfTheOptimalSupport(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	// atRisk counts the screenings at which a feature of the support was outside the working set, with a gradient below l1.
	atRisk := 0
	for _, l1 := range []float64{0.03, 0.04, 0.05, 0.07, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5} {
		for _, l2 := range []float64{0, 0.05} {
			lasso := enginetest.NewLasso(50, 80, 0.3, l1, l2)
			optimum := lasso.Optimum()
			support := sparse.Nonzeros[space.Coordinate](nil, optimum).Index
			weakest := slices.MinFunc(support, func(a, b space.Coordinate) int { return cmp.Compare(math.Abs(optimum[a]), math.Abs(optimum[b])) })
			e, s := screenedExchange(t, lasso)
			for range 60 {
				// The other features make up for the weakest, which shrinks its gradient.
				x, size := make([]float64, len(optimum)), 4*random.Float64()*optimum[weakest]
				for _, j := range support {
					x[j] = optimum[j]
					for _, row := range s.a {
						x[j] += size * row[j] * row[weakest] / float64(len(s.a))
					}
				}
				x[weakest] = 0
				grid := wire.SpacingBelow(l1 * math.Pow(10, -3*random.Float64()))
				e.master.ChangeL1()
				e.scanAt(x, grid)
				e.master.Certify()
				sent := e.scanAt(x, grid)
				if !sent.Screened {
					continue
				}
				for _, j := range support {
					if !slices.Contains(sent.Keep, space.Position(j)) {
						t.Fatalf("l1 = %v, l2 = %v: feature %d was dropped, but its optimal value is %v", l1, l2, j, optimum[j])
					}
				}
				if math.Abs(s.gradient(x)[weakest]) < l1 {
					atRisk++
				}
			}
		}
	}
	if atRisk < 10 {
		t.Errorf("only %d screenings could have gone wrong", atRisk)
	}
}

func TestScreenedFeaturesAreNotReadUntilTheNextL1(t *testing.T) {
	const grid = wire.Spacing(-60)
	lasso, random := enginetest.NewLasso(50, 80, 0.3, 0.3, 0), rand.New(rand.NewPCG(9, 9))
	e, s := screenedExchange(t, lasso)
	x := lasso.Optimum()
	x[0] += 1e-3
	e.scanAt(x, grid)
	e.master.Certify()
	// scanElsewhere returns the scan of a new point, the gradient there, and the work that the scan took.
	scanElsewhere := func() (*wire.Scan, []float64, int64) {
		x[0] += random.NormFloat64()
		before := e.shards[0].Work
		sent := e.scanAt(x, grid)
		return sent, s.gradient(x), e.shards[0].Work - before
	}

	sent, g, screenedWork := scanElsewhere()
	if !sent.Screened || len(sent.Keep) > 20 {
		t.Fatalf("near the optimum the workers were told %+v", sent)
	}
	e.checkOutside(g, e.run.Problem.Coordinates(sent.Keep), grid)

	e.run.Problem = e.run.Problem.WithL1(0.1)
	e.master.ChangeL1()
	_, g, fullWork := scanElsewhere()
	e.checkOutside(g, space.Span[space.Coordinate](0, 80), grid)
	if 2*screenedWork > fullWork {
		t.Errorf("a screened scan took %d units of work, and a full one %d", screenedWork, fullWork)
	}
}
