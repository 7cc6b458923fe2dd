package problem

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/sparse"
)

var penalties = map[string]Spec{
	"lasso":        {L2: 0.3},
	"factors":      {Factors: map[string]float64{"2": 0, "5": 3}},
	"non-negative": {NonNegative: true},
	"group":        {Penalty: penalty.Group, GroupSize: 4, L2: 0.1},
	"listed":       {Penalty: penalty.Group, Groups: [][]string{{"9", "2"}, {"5", "1", "7"}}, NonNegative: true},
	"tv":           {Penalty: penalty.TotalVariation, L2: 0.2},
	"tv by class":  {Penalty: penalty.TotalVariation, Loss: "multinomial"},
}

func build(t *testing.T, spec Spec) *Problem {
	t.Helper()
	p, err := New(spec.WithDefaults(), data.Schema{Labels: []string{"a", "b"}, ClassWeight: []float64{1, 1}, Weight: 2, Base: 1, MaxIndex: 10})
	if err != nil {
		t.Fatal(err)
	}
	return p.WithL1(0.7)
}

func normals(r *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for k := range v {
		v[k] = 2 * r.NormFloat64()
	}
	return v
}

// checkMinimum fails if moving any run of coordinates a little lowers Σ ½dx² − vx + r(x).
func checkMinimum(t *testing.T, r *rand.Rand, regulariser *Regulariser, x, v, d []float64) {
	t.Helper()
	value := func(x []float64) float64 {
		sum := regulariser.Value(x)
		for k := range x {
			sum += x[k] * (d[k]*x[k]/2 - v[k])
		}
		return sum
	}
	for range 500 {
		moved := slices.Clone(x)
		step := 1e-4 * r.NormFloat64()
		stride := 1 + r.IntN(2)
		for k, n := r.IntN(len(x)), 1+r.IntN(len(x)); k < len(x) && n > 0; k, n = k+stride, n-1 {
			moved[k] += step
		}
		regulariser.clip(moved[:regulariser.penalised])
		if !(value(moved) >= value(x)-1e-12) {
			t.Fatalf("%v is below the supposed minimiser %v", moved, x)
		}
	}
}

func TestProxMinimises(t *testing.T) {
	for name, spec := range penalties {
		t.Run(name, func(t *testing.T) {
			p, r := build(t, spec), rand.New(rand.NewPCG(3, 0))
			for range 50 {
				v := normals(r, p.Size())
				x := slices.Clone(v)
				p.FullRegulariser().Prox(x, 1)
				checkMinimum(t, r, p.FullRegulariser(), x, v, slices.Repeat([]float64{1}, len(x)))
			}
		})
	}
}

func TestDiagonalProxAndItsJacobian(t *testing.T) {
	for name, spec := range penalties {
		if spec.Penalty == penalty.TotalVariation {
			continue
		}
		t.Run(name, func(t *testing.T) {
			p, r := build(t, spec), rand.New(rand.NewPCG(4, 0))
			regulariser, n := p.FullRegulariser(), p.Size()
			for range 50 {
				v, d, direction := normals(r, n), normals(r, n), normals(r, n)
				for k := range d {
					d[k] = math.Exp(d[k] / 2)
				}
				x := make([]float64, n)
				near := make([]float64, n)
				jacobian := penalty.ProxJacobian{Diagonal: make([]float64, n), Outer: make([]float64, n)}
				moved := slices.Clone(v)
				sparse.Axpy(moved, 1e-7, direction)
				regulariser.DiagonalProx(near, moved, d, jacobian)
				regulariser.DiagonalProx(x, v, d, jacobian)
				checkMinimum(t, r, regulariser, x, v, d)
				if got, want := regulariser.Change(x, near), regulariser.Value(near)-regulariser.Value(x); !(math.Abs(got-want) <= 1e-11) {
					t.Fatalf("Change is %v, want %v", got, want)
				}
				for k := range x {
					lo, hi := regulariser.Block(k)
					got := jacobian.Diagonal[k]*direction[k] + jacobian.Outer[k]*sparse.Dot(jacobian.Outer[lo:hi], direction[lo:])
					if want := (near[k] - x[k]) / 1e-7; !(math.Abs(got-want) <= 1e-4*(1+math.Abs(want))) {
						t.Fatalf("coordinate %d has the derivative %v, want %v", k, got, want)
					}
				}
			}
		})
	}
}

func TestListedGroupsBecomeRunsOfCoordinates(t *testing.T) {
	p := build(t, penalties["listed"])
	var order []uint32
	for position := range p.InterceptPosition() {
		order = append(order, p.Feature(position))
		if p.Position(order[position]) != position {
			t.Errorf("position %d does not come back", position)
		}
	}
	if want := []uint32{9, 2, 5, 1, 7, 3, 4, 6, 8, 10}; !slices.Equal(order, want) {
		t.Errorf("the order is %v, want %v", order, want)
	}
	if got, want := p.WorkingSet([]space.Coordinate{3, 6}), []space.Coordinate{2, 3, 4, 6, 10}; !slices.Equal(got, want) {
		t.Errorf("the working set is %v, want %v", got, want)
	}
}

func TestRemovingTheCommonShiftMinimisesThePenalty(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 0))
	for _, spec := range []Spec{{}, {L2: 0.5}, {L2: 20}, {Penalty: penalty.Group}} {
		spec.Loss = "multinomial"
		p, err := New(spec.WithDefaults(), data.Schema{Labels: []string{"a", "b", "c", "d"}, ClassWeight: []float64{1, 1, 1, 1}, Base: 1, MaxIndex: 1})
		if err != nil {
			t.Fatal(err)
		}
		p = p.WithL1(1)
		for range 200 {
			x := normals(r, p.Size())
			difference := x[0] - x[3]
			p.RemoveCommonShift(p.All(), x)
			for _, shift := range []float64{1e-6, -1e-6} {
				moved := slices.Clone(x)
				sparse.Axpy(moved, shift, []float64{1, 1, 1, 1})
				if !(p.FullRegulariser().Change(x, moved) >= -1e-13 && math.Abs(x[0]-x[3]-difference) <= 1e-14) {
					t.Fatalf("%+v: %v has a common shift", spec, x)
				}
			}
		}
	}
}
