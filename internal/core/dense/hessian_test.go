package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func normals(r *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for j := range v {
		v[j] = r.NormFloat64()
	}
	return v
}

// correlated returns a matrix whose columns each resemble the last, and some repeat it.
func correlated(r *rand.Rand, rows, n int, repeats bool) [][]float64 {
	a := NewMatrix(rows, n)
	for j := range n {
		noise := 0.3
		if repeats && j > 1 && r.IntN(5) == 0 {
			noise = 0
		}
		for _, row := range a {
			row[j] = noise * r.NormFloat64()
			if j > 0 {
				row[j] += row[j-1]
			}
		}
	}
	return a
}

func lowerRows(h [][]float64, from, to int) (rows [][]float64) {
	for j := from; j < to; j++ {
		rows = append(rows, h[j][:j+1])
	}
	return rows
}

// The columns come in two lots, and the rows may be fewer than they are.
func TestMinimiseFollowsALassoPath(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 5))
		n := 3 + r.IntN(40)
		a := correlated(r, 3+r.IntN(50), n, true)
		y, whole := normals(r, len(a)), gram(a, n)
		gradientAt := func(x []float64) []float64 {
			g := make([]float64, n)
			for i, row := range a {
				floats.AddScaled(g, dotPlain(x, row)-y[i], row)
			}
			return g[:len(x)]
		}
		bound := make([]Bound, n)
		for j := 1; j < n; j++ {
			bound[j] = []Bound{Unbounded, Unbounded, NonNegative, Held}[r.IntN(4)]
		}
		var h Hessian
		var x []float64
		for step, l1 := 0, 10.0; l1 > 1e-2; step, l1 = step+1, l1/2 {
			if size := min(n, (step/3+1)*(n+1)/2); size > h.Len() {
				h.Grow(lowerRows(whole, h.Len(), size))
				x = append(x, make([]float64, size-len(x))...)
			}
			q := Quadratic{X: x, Gradient: gradientAt(x), Threshold: slices.Repeat([]float64{l1}, len(x)), Bound: bound, Slack: 1e-9}
			q.Threshold[0] = 0
			if !h.Minimise(q, nil) {
				t.Fatalf("seed %d: gave up at l1 = %v", seed, l1)
			}
			for j, g := range gradientAt(x) {
				violation := math.Abs(g + math.Copysign(q.Threshold[j], x[j]))
				switch {
				case bound[j] == Held || bound[j] == NonNegative && x[j] < 0:
					violation = math.Abs(x[j]) * 1e9
				case x[j] == 0 && bound[j] == NonNegative:
					violation = -g - l1
				case x[j] == 0:
					violation = math.Abs(g) - q.Threshold[j]
				}
				if !(violation < 1e-6 && math.Abs(g-q.Gradient[j]) < 1e-6) {
					t.Fatalf("seed %d, l1 %v: column %d is %v, with gradient %v, and %v by the solver", seed, l1, j, x[j], g, q.Gradient[j])
				}
			}
		}
	}
}

// Growing after the updates must keep the last secant equation and a factor that solves.
func TestUpdatesMeetTheSecantEquationAndStayPositiveDefinite(t *testing.T) {
	for seed := range uint64(50) {
		r := rand.New(rand.NewPCG(seed, 6))
		const n, first = 12, 7
		whole, truth := gram(correlated(r, 40, n, false), n), gram(correlated(r, 40, first, false), first)
		var h Hessian
		h.Grow(lowerRows(whole, 0, first))
		checkSolve := func() {
			m := h.Len()
			g := normals(r, m)
			q := Quadratic{X: make([]float64, m), Gradient: slices.Clone(g), Threshold: make([]float64, m), Bound: make([]Bound, m)}
			h.Minimise(q, nil)
			if floats.Add(g, h.Times(q.X)); floats.Norm(g, 2) > 1e-8 {
				t.Fatalf("seed %d: the solve leaves a gradient of %v", seed, g)
			}
		}
		var s, y []float64
		for range 6 {
			checkSolve()
			s = normals(r, first)
			y = h.Times(s)
			bs := slices.Clone(y)
			for j, row := range truth {
				y[j] = y[j]/2 + dotPlain(row, s)
			}
			h.Update(s, y, bs)
		}
		h.Grow(lowerRows(whole, first, n))
		checkSolve()
		if got := h.Times(s)[:first]; !floats.EqualApprox(got, y, 1e-9) {
			t.Errorf("seed %d: the step gives %v, want %v", seed, got, y)
		}
		h.Update(h.Times(s), make([]float64, n), h.Times(h.Times(s))) // no curvature at all
		if !new(mat.Cholesky).Factorize(mat.NewSymDense(n, slices.Concat(h.rows...))) {
			t.Errorf("seed %d: the matrix is not positive definite", seed)
		}
	}
}
