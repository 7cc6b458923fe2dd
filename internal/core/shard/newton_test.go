package shard

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/sparse"
)

// smallShard returns weighted rows with a sparse, a dense and a far column among them, and a point.
func smallShard(t *testing.T, spec problem.Spec) (*Shard, []float64) {
	t.Helper()
	r, task := rand.New(rand.NewPCG(2, 2)), spec.LossTraits().Task
	var rows [][]float64
	var targets, weights []float64
	for i := range 2*rowBlock + 9 {
		rows = append(rows, []float64{r.NormFloat64(), float64(r.IntN(4) / 3), 1e6 + r.Float64(), r.Float64() * float64(i%2)})
		targets = append(targets, float64(r.IntN(map[data.Task]int{data.Regression: 5, data.Binary: 2, data.Multiclass: 3}[task])))
		weights = append(weights, float64(r.IntN(3)))
	}
	s := shardOf(t, spec, rows, targets, weights, 1)
	s.Standardize(s.Problem.Scaling(s.ColumnMoments(true)))
	if !spec.Smooth() {
		s.Smooth(0.7, nil, nil)
	}
	x := make([]float64, s.Len())
	for k := range x {
		x[k] = 0.5 * r.NormFloat64()
	}
	return s, x
}

func TestNewtonsModelMatchesFiniteDifferences(t *testing.T) {
	const step = 1e-7
	for _, name := range []string{"squared", "logistic", "huber", "squared-hinge", "multinomial", "hinge", "quantile"} {
		s, x := smallShard(t, problem.Spec{Loss: name, Standardize: true})
		local := s.All()
		gradientAt := func(k int, by float64) []float64 {
			g, moved := make([]float64, len(x)), slices.Clone(x)
			moved[k] += by
			s.MoveTo(local, moved)
			s.Gradient(g, local)
			return g
		}
		want := gradientAt(0, 0)
		g, _ := s.Linearise(local, 0, false)
		gram, root := s.HessianGram(local), s.HessianRoot(local)
		slopes := s.LineSlopes(local, x, []float64{0})
		if sparse.Axpy(g, -1, want); sparse.Dot(g, g) > 1e-24 || math.Abs(slopes[0]-sparse.Dot(want, x)) > 1e-12 {
			t.Errorf("%s: the model's gradient is off by %v, and its slope is %v", name, g, slopes)
		}
		for j := range x {
			above, below := gradientAt(j, step), gradientAt(j, -step)
			for k := j; k < len(x); k++ {
				want, fromRoot := (above[k]-below[k])/(2*step), 0.0
				for _, row := range root {
					fromRoot += row[j] * row[k]
				}
				if math.Abs(gram[k][j]-want) > 1e-6 || math.Abs(fromRoot-gram[k][j]) > 1e-12 {
					t.Fatalf("%s: entry %d, %d is %v, and %v from the root; want %v", name, j, k, gram[k][j], fromRoot, want)
				}
			}
		}
	}
}
