package nonsmooth_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
)

// sample is a dense, weighted data set. Classes are −1 and 1.
type sample struct {
	a    [][]float64
	y, w []float64
}

func draw(random *rand.Rand, loss string, rows, features int) (s sample) {
	for i := range rows {
		row := make([]float64, features)
		for j := range row {
			row[j] = 0.3 + random.NormFloat64()
		}
		y := 0.5 + 2*row[0] - row[1] + random.NormFloat64()
		if loss == "hinge" {
			y = math.Copysign(1, y)
			if i < 2 {
				y = float64(2*i - 1) // so that there are two classes
			}
		}
		s.a = append(s.a, row)
		s.y = append(s.y, y)
		s.w = append(s.w, 0.5+random.Float64())
	}
	return s
}

func config(method string, spec problem.Spec, l1, tol float64) job.Config {
	c := job.Config{Goal: job.Goal{Spec: spec, L1: &l1}, Tol: tol}
	settings, err := methods.Named(method)
	if err != nil {
		panic(err)
	}
	c.Method = settings
	return c
}

func (s sample) train(t *testing.T, c job.Config) *job.Result {
	t.Helper()
	table, err := data.FromRows(reference.Rows(s.a), s.y, s.w)
	if err != nil {
		t.Fatal(err)
	}
	r, err := fit.Run(t.Context(), c, table, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// solve is train for a run that must converge.
func (s sample) solve(t *testing.T, c job.Config) *job.Result {
	t.Helper()
	r := s.train(t, c)
	if r.Status != engine.Converged {
		t.Fatalf("the run ended with %+v", r.Summary)
	}
	return r
}

// point returns the model's coefficients, and then its intercept if it has one.
func (s sample) point(r *job.Result) []float64 {
	c, x := r.Model.Coefficients[0], make([]float64, len(s.a[0]))
	for k, feature := range c.Indices {
		x[feature-1] = c.Values[k]
	}
	if r.Model.Intercept {
		x = append(x, c.Intercept)
	}
	return x
}

// term is max(lo·r, hi·r) for the residual r = a·x − b. Its kink is where r = 0.
type term struct {
	a         []float64
	b, lo, hi float64
}

func (h term) residual(x []float64) float64 {
	r := -h.b
	for j, a := range h.a {
		r += a * x[j]
	}
	return r
}

// objective is a sum of terms, plus l2/2 times the squares of the first features
// coordinates. It is written from the definitions, and shares no code with the product.
type objective struct {
	terms          []term
	l2             float64
	features, size int
}

func (s sample) objective(spec problem.Spec, l1 float64) objective {
	n := len(s.a[0])
	f := objective{l2: spec.L2, features: n, size: n + 1}
	if spec.NoIntercept {
		f.size = n
	}
	total := 0.0
	for _, w := range s.w {
		total += w
	}
	for i, row := range s.a {
		lo, hi := -spec.Quantile, 1-spec.Quantile
		if spec.Loss == "hinge" {
			// max(0, 1 − yz) = max(0, −y·(z − y)) for y = ±1.
			lo, hi = min(0, -s.y[i]), max(0, -s.y[i])
		}
		f.terms = append(f.terms, term{append(slices.Clone(row), 1)[:f.size], s.y[i], lo * s.w[i] / total, hi * s.w[i] / total})
	}
	for j := range n {
		h := term{make([]float64, f.size), 0, -l1, l1}
		h.a[j] = 1
		if spec.NonNegative {
			h.lo = -100 // steeper than any gradient here, and so as good as the constraint
		}
		if spec.Penalty == penalty.TotalVariation {
			if j == 0 {
				continue
			}
			h.a[j-1] = -1
		}
		f.terms = append(f.terms, h)
	}
	return f
}

func (f objective) value(x []float64) (sum float64) {
	for _, h := range f.terms {
		r := h.residual(x)
		sum += max(h.lo*r, h.hi*r)
	}
	for _, value := range x[:f.features] {
		sum += f.l2 / 2 * value * value
	}
	return sum
}

// candidates calls visit with points among which is a minimiser. Without l2 they
// are the vertices, where as many kinks meet as there are coordinates. With l2
// they are the stationary points of every face: each term is on its kink, or to one side.
func (f objective) candidates(visit func(x []float64)) {
	var walk func(next int, kinks []term, slope []float64)
	walk = func(next int, kinks []term, slope []float64) {
		if next == len(f.terms) {
			if f.l2 > 0 || len(kinks) == f.size {
				f.stationary(kinks, slope, visit)
			}
			return
		}
		h := f.terms[next]
		if len(kinks) < f.size {
			walk(next+1, append(kinks, h), slope)
		}
		if f.l2 == 0 {
			walk(next+1, kinks, slope) // a vertex does not depend on the slope
			return
		}
		for _, side := range []float64{h.lo, h.hi} {
			sum := slices.Clone(slope)
			for j, a := range h.a {
				sum[j] += side * a
			}
			walk(next+1, kinks, sum)
		}
	}
	walk(0, nil, make([]float64, f.size))
}

// stationary visits the minimiser of slope·x plus the l2 term on the kinks, if it is unique.
func (f objective) stationary(kinks []term, slope []float64, visit func(x []float64)) {
	n := f.size + len(kinks)
	system := make([][]float64, n)
	for i := range system {
		system[i] = make([]float64, n+1)
	}
	for j := range f.size {
		system[j][n] = -slope[j]
		if j < f.features {
			system[j][j] = f.l2
		}
		for k, h := range kinks {
			system[j][f.size+k] = h.a[j]
			system[f.size+k][j] = h.a[j]
			system[f.size+k][n] = h.b
		}
	}
	if x := eliminate(system); x != nil {
		visit(x[:f.size])
	}
}

// eliminate solves a square system whose last column is its right-hand side. It returns nil for a singular one.
func eliminate(system [][]float64) []float64 {
	n := len(system)
	for j := range n {
		for i := j; i < n; i++ {
			if math.Abs(system[i][j]) > math.Abs(system[j][j]) {
				system[i], system[j] = system[j], system[i]
			}
		}
		if math.Abs(system[j][j]) < 1e-12 {
			return nil
		}
		for i, row := range system {
			factor := row[j] / system[j][j]
			for k := j; k <= n && i != j; k++ {
				row[k] -= factor * system[j][k]
			}
		}
	}
	x := make([]float64, n)
	for j, row := range system {
		x[j] = row[n] / row[j]
	}
	return x
}

func (f objective) minimum() float64 {
	best := math.Inf(1)
	f.candidates(func(x []float64) { best = min(best, f.value(x)) })
	return best
}
