package qn

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
)

func lassoProblem(t *testing.T, features uint32, l1 float64) *problem.Problem {
	t.Helper()
	p, err := problem.New(problem.Spec{Loss: "squared", NoIntercept: true}.WithDefaults(), data.Schema{Base: 1, MaxIndex: features})
	if err != nil {
		t.Fatal(err)
	}
	return p.WithL1(l1)
}

// The iterates stray from the optimum of a quadratic in only three directions, so a combination of five is that optimum.
func TestSmoothingFindsAnOptimumAmongItsIterates(t *testing.T) {
	const n, l1 = 20, 0.1
	r, regulariser := rand.New(rand.NewPCG(1, 7)), lassoProblem(t, n, l1).FullRegulariser()
	hessian, optimum := randomHessian(r, n), slices.Repeat([]float64{1}, n)
	gradientAt := func(x []float64) []float64 {
		g := product(hessian, difference(x, optimum))
		floats.AddConst(-l1, g)
		return g
	}
	directions := [][]float64{normals(r, n), normals(r, n), normals(r, n)}
	var h history
	var last []float64
	for range 5 {
		last = slices.Clone(optimum)
		addCombination(last, directions, 0, 0.01, normals(r, len(directions)))
		h.add(regulariser, last, gradientAt(last))
	}
	x, g := h.smooth(math.Inf(1))
	if x == nil || relativeError(x, optimum) > 0.01*relativeError(last, optimum) || relativeError(g, gradientAt(x)) > 1e-12 {
		t.Fatalf("got %v, with the gradient %v", x, g)
	}
	flipped := slices.Clone(last)
	flipped[0] = -1
	h.add(regulariser, flipped, gradientAt(flipped))
	if x, _ := h.smooth(math.Inf(1)); x != nil {
		t.Errorf("iterates of other signs were combined into %v", x)
	}
}

func TestMarginsTakeTheirShareOfTheGoalAndSpareTheZeros(t *testing.T) {
	const l1, goal, objective = 0.1, 1e-4, 0.5
	p, x, spread := lassoProblem(t, 3, l1), []float64{2, 0, -1}, []float64{1, 1, 3}
	r := p.FullRegulariser()
	lowered := withMargins(p, r, x, spread, goal, objective)
	if cost := (r.Value(x) - lowered.Value(x)) / objective; math.Abs(cost/(marginShare*goal)-1) > 1e-6 {
		t.Errorf("the margins add %g to the relative gap", cost)
	}
	if ratio := (l1 - lowered.Threshold(2)) / (l1 - lowered.Threshold(0)); lowered.Threshold(1) != l1 || math.Abs(ratio-3) > 1e-6 {
		t.Errorf("the thresholds are %v, %v and %v", lowered.Threshold(0), lowered.Threshold(1), lowered.Threshold(2))
	}
}
