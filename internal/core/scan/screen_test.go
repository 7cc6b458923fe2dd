package scan_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// newTextSample draws 200 rows, whose feature j is present with probability 2/(j + 2).
func newTextSample(random *rand.Rand, features int, logistic bool) sample {
	s := sample{logistic: logistic}
	for range 200 {
		row := make([]float64, features)
		for j := range row {
			if random.IntN(j+2) < 2 {
				row[j] = 0.5 + random.NormFloat64()
			}
		}
		row[features-1] = 1e-3 // so that the table has every feature
		s.a = append(s.a, row)
		s.y = append(s.y, float64(random.IntN(2)))
	}
	return s
}

// The point wanders by steps of many sizes, while the working set and the grid change.
func TestAScreenedScanKnowsEveryGradientToHalfItsGrid(t *testing.T) {
	const features = 300
	for seed := range uint64(10) {
		random := rand.New(rand.NewPCG(seed, 8))
		s := newTextSample(random, features, seed%2 == 0)
		e := newExchange(t, s, problem.Spec{NoIntercept: true}, 0, 70, len(s.a))
		x := make([]float64, features)
		for range 80 {
			x[random.IntN(20)] += random.NormFloat64() * math.Pow(10, -3*random.Float64())
			index := append(space.Span[space.Coordinate](0, 20), space.Coordinate(random.IntN(features)))
			e.master.Edit(e.run.Problem.WorkingSet(index), 0)
			point := space.Point{Index: space.Span[space.Coordinate](0, features), Value: x}.On(e.master.Index)
			grid := wire.Spacing(-16 - random.IntN(16))
			e.round(&scan.Point{X: point}, wire.Evaluate{Precision: -160, Scan: &wire.Scan{Grid: grid}})
			g := s.gradient(x)
			e.checkOutside(g, space.Span[space.Coordinate](0, features), grid)
			for k, got := range e.master.Gradient() {
				if want := g[e.master.Index[k]]; math.Abs(got-want) > 1e-10 {
					t.Fatalf("seed %d: the gradient at place %d is %v, want %v", seed, k, got, want)
				}
			}
		}
	}
}

func TestScansOfNearbyPointsReadFewColumns(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 9))
	s := newSample(random, 400)
	e := newExchange(t, s, problem.Spec{NoIntercept: true}, 0, len(s.a))
	e.master.Edit([]space.Coordinate{0}, 0)
	var work []int64
	for k := range 12 {
		before := e.shards[0].Work
		e.round(&scan.Point{X: []float64{1e-3 * float64(k)}}, wire.Evaluate{Precision: -160, Scan: &wire.Scan{Grid: -16}})
		work = append(work, e.shards[0].Work-before)
	}
	if 4*work[11] > work[1] {
		t.Errorf("the scans took %v units of work; want the last to take under a quarter of the second's", work)
	}
}
