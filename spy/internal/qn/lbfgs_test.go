package qn

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
)

func normals(r *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for k := range v {
		v[k] = r.NormFloat64()
	}
	return v
}

func product(a mat.Matrix, v []float64) []float64 {
	var p mat.VecDense
	p.MulVec(a, mat.NewVecDense(len(v), v))
	return p.RawVector().Data
}

// relativeError returns ‖got − want‖/‖want‖.
func relativeError(got, want []float64) float64 {
	return floats.Distance(got, want, 2) / floats.Norm(want, 2)
}

// randomHessian returns a positive definite matrix that no diagonal resembles.
func randomHessian(r *rand.Rand, n int) *mat.SymDense {
	var h mat.SymDense
	h.SymOuterK(1/float64(n), mat.NewDense(n, 2*n, normals(r, 2*n*n)))
	return &h
}

// randomLBFGS returns an approximation with no pairs on n coordinates, and its B₀
// written out from the definition.
func randomLBFGS(r *rand.Rand, n, outputs, memory int) (*lbfgs, *mat.SymDense) {
	moments := scan.Moments{Total: make([]float64, outputs), Mean: normals(r, n), Deviation: make([]float64, n)}
	for k := range moments.Total {
		moments.Total[k] = 0.5 + r.Float64()
	}
	initial := mat.NewSymDense(n, nil)
	for j := range n {
		moments.Deviation[j] = 0.5 + r.Float64()
		total := moments.Total[j%outputs]
		for k := j % outputs; k < j; k += outputs {
			initial.SetSym(j, k, total*moments.Mean[j]*moments.Mean[k])
		}
		initial.SetSym(j, j, total*(math.Pow(moments.Deviation[j], 2)+math.Pow(moments.Mean[j], 2)))
	}
	m := &lbfgs{memory: memory}
	index := space.Span(0, space.Coordinate(n))
	m.setInitial(newInitialHessian(moments, index, nil), index)
	return m, initial
}

// denseBFGS applies the textbook update to σB₀, for each of m's pairs in turn.
func denseBFGS(m *lbfgs, initial *mat.SymDense) *mat.SymDense {
	var b mat.SymDense
	b.ScaleSym(m.sigma, initial)
	for _, p := range m.pairs {
		bs := product(&b, p.s)
		b.SymRankOne(&b, -1/floats.Dot(p.s, bs), mat.NewVecDense(len(bs), bs))
		b.SymRankOne(&b, 1/floats.Dot(p.s, p.y), mat.NewVecDense(len(bs), p.y))
	}
	return &b
}

func TestCompactFormEqualsDenseBFGS(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 1))
		n, memory := 12+r.IntN(12), 1+r.IntN(6)
		m, initial := randomLBFGS(r, n, 1+r.IntN(3), memory)
		hessian := randomHessian(r, n)
		for updates := range 10 {
			if len(m.pairs) != min(updates, memory) {
				t.Fatalf("seed %d: %d pairs after %d updates with a memory of %d", seed, len(m.pairs), updates, memory)
			}
			v := normals(r, n)
			if e := relativeError(m.times(v), product(denseBFGS(m, initial), v)); !(e < 1e-10) {
				t.Fatalf("seed %d: after %d updates Bv is off by %g", seed, updates, e)
			}
			s := normals(r, n)
			m.update(s, product(hessian, s))
		}
	}
}

func TestTheTwoLoopRecursionInvertsDenseBFGS(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 9))
		n := 12 + r.IntN(12)
		m, initial := randomLBFGS(r, n, 1+r.IntN(3), 1+r.IntN(6))
		m.inverseOnly = true
		hessian := randomHessian(r, n)
		for updates := range 10 {
			x, g := normals(r, n), normals(r, n)
			step := difference(x, m.minimiser(x, g, 3))
			floats.Scale(3, step)
			if e := relativeError(product(denseBFGS(m, initial), step), g); !(e < 1e-10) {
				t.Fatalf("seed %d: after %d updates the step is off by %g", seed, updates, e)
			}
			s := normals(r, n)
			m.update(s, product(hessian, s))
		}
	}
}

// On a quadratic the pairs are made conjugate, so the secant equation holds for
// the last three steps, and not only for the last.
func TestTheLastThreeSecantEquationsHoldOnAQuadratic(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	m, _ := randomLBFGS(r, 15, 1, 8)
	hessian := randomHessian(r, 15)
	var steps [][]float64
	for range 3 {
		s := normals(r, 15)
		steps = append(steps, slices.Clone(s))
		m.update(s, product(hessian, s))
	}
	for k, s := range steps {
		if e := relativeError(m.times(s), product(hessian, s)); !(e < 1e-10) {
			t.Errorf("Bs is off by %g for step %d", e, k)
		}
	}
}

func TestSigmaTendsToTheRatioOfTheHessianToTheInitialOne(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	m, initial := randomLBFGS(r, 40, 2, 4)
	for range 40 {
		s := normals(r, 40)
		y := product(initial, s)
		floats.Scale(7, y)
		m.update(s, y)
	}
	if math.Abs(m.sigma-7) > 1e-4 {
		t.Errorf("σ is %v, want 7", m.sigma)
	}
}

func TestAPairWithoutPositiveCurvatureIsSkipped(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	m, _ := randomLBFGS(r, 2, 1, 4)
	for _, y := range [][]float64{{0, 0}, {-1, 0}, {0, 1}, {math.NaN(), 0}} {
		m.update([]float64{1, 0}, y)
		if len(m.pairs) != 0 || m.sigma != 1 {
			t.Fatalf("y = %v left %d pairs and σ = %v", y, len(m.pairs), m.sigma)
		}
	}
}

func TestTheInverseOfTheInitialHessianAgreesWithADenseInverse(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	m, initial := randomLBFGS(r, 12, 3, 4)
	var inverse mat.Dense
	if err := inverse.Inverse(initial); err != nil {
		t.Fatal(err)
	}
	v := normals(r, 12)
	if got, want := m.inverseEnergy(v), floats.Dot(v, product(&inverse, v)); math.Abs(got-want) > 1e-12*want {
		t.Errorf("vᵀB₀⁻¹v is %v, want %v", got, want)
	}
	diagonal, inverseDiagonal := m.diagonals()
	for k := range v {
		if math.Abs(diagonal[k]-initial.At(k, k)) > 1e-12 || math.Abs(inverseDiagonal[k]-inverse.At(k, k)) > 1e-12 {
			t.Errorf("the diagonals are %v and %v at %d, want %v and %v", diagonal[k], inverseDiagonal[k], k, initial.At(k, k), inverse.At(k, k))
		}
	}
}

func TestANewWorkingSetKeepsOnlyThePairsThatLieWithinIt(t *testing.T) {
	moments := scan.Moments{Total: []float64{1}, Mean: make([]float64, 3), Deviation: []float64{1, 1, 1}}
	m := &lbfgs{memory: 4}
	before, after := []space.Coordinate{0, 1, 2}, []space.Coordinate{1, 2, 9}
	m.setInitial(newInitialHessian(moments, before, nil), before)
	m.update([]float64{1, 0, 0}, []float64{5, 0, 0})
	m.update([]float64{0, 0, 1}, []float64{0, 0, 3})
	m.setInitial(newInitialHessian(moments, after, nil), after)
	if got := m.times([]float64{0, 1, 0}); len(m.pairs) != 1 || relativeError(got, []float64{0, 3, 0}) > 1e-12 {
		t.Errorf("%d pairs are left, and coordinate 2 has the column %v; want 1 and [0 3 0]", len(m.pairs), got)
	}
}

func TestPooledMomentsEqualThoseOfAllTheRows(t *testing.T) {
	// One shard holds the values 0 and 2 with curvature 1, and the other 10 and 14 with curvature 3.
	parts := []scan.Moments{
		{Total: []float64{1}, Mean: []float64{1}, Deviation: []float64{1}},
		{Total: []float64{3}, Mean: []float64{12}, Deviation: []float64{2}},
	}
	all := pool(parts, []float64{0.5, 0.5}, []space.Coordinate{0}, 1)
	mean := (0 + 2 + 3*10 + 3*14) / 8.0
	square := (0 + 4 + 3*100 + 3*196) / 8.0
	if all.Total[0] != 2 || math.Abs(all.Mean[0]-mean) > 1e-12 || math.Abs(all.Deviation[0]-math.Sqrt(square-mean*mean)) > 1e-12 {
		t.Errorf("got %+v", all)
	}
}
