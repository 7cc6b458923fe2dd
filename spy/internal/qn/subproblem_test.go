package qn

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/data"
)

// quadraticModel is g·(y − x) + ½·(y − x)ᵀB(y − x) + r(y), written out densely.
// Its last coordinate is an intercept.
type quadraticModel struct {
	b           *mat.SymDense
	x, g        []float64
	l1, l2      float64
	groupSize   int
	nonNegative bool
}

func (q quadraticModel) groups(y []float64) [][]float64 {
	return slices.Collect(slices.Chunk(y[:len(y)-1], q.groupSize))
}

// gradient returns that of the smooth part, l2 included.
func (q quadraticModel) gradient(y []float64) []float64 {
	g := product(q.b, difference(y, q.x))
	floats.Add(g, q.g)
	floats.AddScaled(g[:len(y)-1], q.l2, y[:len(y)-1])
	return g
}

func (q quadraticModel) value(y []float64) float64 {
	s := difference(y, q.x)
	value := floats.Dot(q.g, s) + floats.Dot(s, product(q.b, s))/2
	for _, group := range q.groups(y) {
		length := floats.Norm(group, 2)
		value += q.l1*length + q.l2/2*length*length
	}
	return value
}

// residual returns the shortest subgradient at y, which is zero at the minimiser.
func (q quadraticModel) residual(y []float64) []float64 {
	residual := q.gradient(y)
	for k, g := range q.groups(residual) {
		group := q.groups(y)[k]
		for j := range g {
			if q.nonNegative && group[j] == 0 {
				g[j] = min(g[j], 0)
			}
		}
		if length := floats.Norm(group, 2); length > 0 {
			floats.AddScaled(g, q.l1/length, group)
		} else {
			floats.Scale(max(1-q.l1/floats.Norm(g, 2), 0), g)
		}
	}
	return residual
}

func TestTheSubproblemMeetsItsOptimalityConditions(t *testing.T) {
	const features = 24
	zeros := 0
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 6))
		q := quadraticModel{x: normals(r, features+1), g: normals(r, features+1), l1: 2 * r.Float64(), groupSize: 1}
		q.l2 = 0.3 * float64(r.IntN(2))
		q.nonNegative = r.IntN(3) == 0
		spec := problem.Spec{Loss: "squared", L2: q.l2, NonNegative: q.nonNegative}
		if seed%2 == 1 {
			q.groupSize = 3
			spec.Penalty = penalty.Group
			spec.GroupSize = 3
		}
		for k := range features {
			q.x[k] = max(q.x[k], 0)
		}
		p, err := problem.New(spec.WithDefaults(), data.Schema{Base: 1, MaxIndex: features})
		if err != nil {
			t.Fatal(err)
		}
		m, initial := randomLBFGS(r, features+1, 1, 8)
		hessian := randomHessian(r, features+1)
		for range r.IntN(10) {
			s := normals(r, features+1)
			m.update(s, product(hessian, s))
		}
		damping := float64(1 + r.IntN(3))
		q.b = denseBFGS(m, initial)
		q.b.ScaleSym(damping, q.b)

		y := new(subproblem).solve(m, p.WithL1(q.l1).FullRegulariser(), q.x, q.g, damping)
		if y == nil || q.nonNegative && slices.Min(y[:features]) < 0 {
			t.Fatalf("seed %d: the solution is %v", seed, y)
		}
		// By strong convexity, ½·uᵀB⁻¹u bounds what is left to gain, for any subgradient u.
		u := q.residual(y)
		var solved mat.VecDense
		if err := solved.SolveVec(q.b, mat.NewVecDense(len(u), u)); err != nil {
			t.Fatal(err)
		}
		left, gained := floats.Dot(u, solved.RawVector().Data)/2, q.value(q.x)-q.value(y)
		// The solver measures its accuracy by B₀, whose curvature can be ten times B's.
		if !(left <= 10*accuracy*gained) {
			t.Errorf("seed %d: it gained %g, and up to %g is left", seed, gained, left)
		}
		zeros += floats.Count(func(v float64) bool { return v == 0 }, y)
	}
	if zeros < 200 {
		t.Errorf("the solutions have %d zeros in all, too few to test the threshold", zeros)
	}
}

// The working set takes many runs and several parts, and groups of 7 do not end where the runs would.
func TestALargeSubproblemIsSolvedAlikeOnAnyNumberOfCores(t *testing.T) {
	const n, l1 = 7 * 3000, 0.5
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, spec := range []problem.Spec{{}, {Penalty: penalty.Group, GroupSize: 7}} {
		spec.Loss, spec.NoIntercept = "squared", true
		p, err := problem.New(spec.WithDefaults(), data.Schema{Base: 1, MaxIndex: n})
		if err != nil {
			t.Fatal(err)
		}
		var solutions [][]float64
		for _, cores := range []int{1, 4} {
			runtime.GOMAXPROCS(cores)
			r := rand.New(rand.NewPCG(1, 6))
			moments := scan.Moments{Total: []float64{1}, Mean: normals(r, n), Deviation: slices.Repeat([]float64{1}, n)}
			m := &lbfgs{memory: 6}
			m.setInitial(newInitialHessian(moments, p.All(), nil), p.All())
			for range 6 {
				s, y := normals(r, n), normals(r, n)
				floats.AddScaled(y, 2, s)
				floats.AddScaled(y, floats.Dot(moments.Mean, s), moments.Mean)
				m.update(s, y)
			}
			x, g := normals(r, n), normals(r, n)
			y := new(subproblem).solve(m, p.WithL1(l1).FullRegulariser(), x, g, 1)
			solutions = append(solutions, y)

			slope, size := m.times(difference(y, x)), max(spec.GroupSize, 1)
			floats.Add(slope, g)
			square := 0.0
			for lo := 0; lo < n; lo += size {
				own, length := slope[lo:lo+size], floats.Norm(y[lo:lo+size], 2)
				if length == 0 {
					square += math.Pow(max(floats.Norm(own, 2)-l1, 0), 2)
					continue
				}
				floats.AddScaled(own, l1/length, y[lo:lo+size])
				square += floats.Dot(own, own)
			}
			if off := math.Sqrt(square) / floats.Norm(g, 2); !(off < 0.1) {
				t.Errorf("%+v: the optimality conditions are off by %g of the gradient", spec, off)
			}
		}
		if !slices.Equal(solutions[0], solutions[1]) {
			t.Errorf("%+v: the solutions on 1 and 4 cores differ", spec)
		}
	}
}

func TestTheSubproblemFindsNothingBelowItsMinimiser(t *testing.T) {
	p, err := problem.New(problem.Spec{Loss: "squared", NoIntercept: true}.WithDefaults(), data.Schema{Base: 1, MaxIndex: 3})
	if err != nil {
		t.Fatal(err)
	}
	m, _ := randomLBFGS(rand.New(rand.NewPCG(7, 7)), 3, 1, 8)
	if y := new(subproblem).solve(m, p.WithL1(1).FullRegulariser(), make([]float64, 3), []float64{0.9, -1, 0}, 1); y != nil {
		t.Errorf("got %v, although no gradient exceeds l1", y)
	}
}

func TestLUSolvesAnIndefiniteSystemAndRefusesASingularOne(t *testing.T) {
	var f lu
	if !f.factor(square{3, []float64{0, 2, 1, 2, 0, -1, 1, -1, 3}}) {
		t.Fatal("a regular matrix was refused")
	}
	b := []float64{7, -1, 8}
	f.solve(b)
	if relativeError(b, []float64{1, 2, 3}) > 1e-14 {
		t.Errorf("got %v, want [1 2 3]", b)
	}
	for _, cells := range [][]float64{{1, 2, 2, 4}, {math.NaN(), 0, 0, 1}} {
		if f.factor(square{2, cells}) {
			t.Errorf("%v was accepted", cells)
		}
	}
}
