package scan_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
)

// dualNorm returns the dual norm of the spec's penalty at g.
func dualNorm(spec problem.Spec, g []float64) (largest float64) {
	for block := range slices.Chunk(g, max(spec.GroupSize, 1)) {
		norm := 0.0
		for _, value := range block {
			if value < 0 || !spec.NonNegative {
				norm = math.Hypot(norm, value)
			}
		}
		largest = max(largest, norm)
	}
	if factor, ok := spec.Factors["3"]; ok {
		largest = max(largest, math.Abs(g[2])/factor)
	}
	return largest
}

func TestLambdaMaxIsTheDualNormOfTheGradientAtTheNullPoint(t *testing.T) {
	const features = 120
	for name, c := range map[string]struct {
		spec  problem.Spec
		scale float64
		// cancel gives the later shards nearly the first's rows with their labels flipped, so
		// that each worker's gradient is far larger than the sum.
		cancel bool
	}{
		"plain":              {scale: 1},
		"no intercept":       {spec: problem.Spec{NoIntercept: true}, scale: 1},
		"non-negative":       {spec: problem.Spec{NonNegative: true}, scale: 1},
		"groups":             {spec: problem.Spec{Penalty: penalty.Group, GroupSize: 4}, scale: 1},
		"small factor":       {spec: problem.Spec{Factors: map[string]float64{"3": 1e-3}}, scale: 1},
		"tiny values":        {scale: 1e-30},
		"huge values":        {scale: 1e30},
		"shards that cancel": {spec: problem.Spec{NoIntercept: true}, scale: 1, cancel: true},
	} {
		for seed := range uint64(5) {
			s := newSample(rand.New(rand.NewPCG(seed, 7)), features)
			positive := 0.0
			for i, row := range s.a {
				for j := range row {
					row[j] *= c.scale
					if c.cancel && i >= 45 {
						row[j] = s.a[i-45][j] + 1e-3*row[j]
					}
				}
				if c.cancel && i >= 45 {
					s.y[i] = 1 - s.y[i-45]
				}
				positive += s.y[i]
			}
			null := make([]float64, features+1)
			if !c.spec.NoIntercept {
				null[features] = math.Log(positive / (90 - positive))
			}
			want := dualNorm(c.spec, s.gradient(null)[:features])

			e := newExchange(t, s, c.spec, 0, 45, 65, 90)
			e.run.Start, _ = e.run.Problem.Null()
			master := scan.NewLambdaMax(e.run)
			master.Begin()
			for len(e.run.Outbox) > 0 {
				e.deliver(master.Receive)
			}
			if got := e.run.Problem.L1; e.run.Status != engine.Converged || math.Abs(got/want-1) > 1e-10 {
				t.Errorf("%s, seed %d: the search ended %q at %v, want %v", name, seed, e.run.Status, got, want)
			} else if e.run.Best.Error > 1e-9 {
				t.Errorf("%s, seed %d: the null point is certified only to %g", name, seed, e.run.Best.Error)
			}
		}
	}
}
