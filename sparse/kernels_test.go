package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func normals(r *rand.Rand, n int, scale float64) []float64 {
	v := make([]float64, n)
	for k := range v {
		v[k] = scale * r.NormFloat64()
	}
	return v
}

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance }

// Each test checks the kernel that this machine chooses and the portable one,
// which are the same without AVX2, against a plain loop.

func TestDotAgreesWithAPlainLoop(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for n := range 70 {
		a, b, want := normals(r, n, 1), normals(r, n+1, 1), 0.0
		for k := range a {
			want += a[k] * b[k]
		}
		for name, got := range map[string]float64{"chosen": Dot(a, b), "portable": dotPortable(a, b[:n])} {
			if !near(got, want, 1e-13) {
				t.Errorf("%s, length %d: got %v, want %v", name, n, got, want)
			}
		}
	}
}

func TestAxpyAgreesWithAPlainLoop(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for n := range 70 {
		x, y := normals(r, n, 1), normals(r, n+1, 1)
		want := slices.Clone(y)
		for k := range x {
			want[k] += 0.3 * x[k]
		}
		for name, kernel := range map[string]func([]float64, float64, []float64){"chosen": Axpy, "portable": axpyPortable[float64]} {
			got := slices.Clone(y)
			kernel(got, 0.3, x)
			if !slices.EqualFunc(got, want, func(a, b float64) bool { return near(a, b, 1e-15) }) {
				t.Errorf("%s, length %d: got %v, want %v", name, n, got, want)
			}
		}
	}
}

// Where there is AVX2, columns reach these kernels only when they are short.
func TestPortableColumnKernelsAgreeWithPlainLoops(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	for n := range 30 {
		var row []uint32
		value, v := normals(r, n, 1), normals(r, 40, 1)
		sum, dot, squares, shifted, added := 0.0, 0.0, 0.0, slices.Clone(v), slices.Clone(v)
		for k, i := range slices.Sorted(slices.Values(r.Perm(len(v))[:n])) {
			row = append(row, uint32(i))
			sum, dot, squares = sum+v[i], dot+value[k]*v[i], squares+value[k]*value[k]*v[i]
			shifted[i], added[i] = v[i]+2, v[i]+2*value[k]
		}
		if !near(gatherSum(row, v), sum, 1e-13) || !near(gatherDot(row, value, v), dot, 1e-13) || !near(gatherDeviations(row, value, v, 0).squares, squares, 1e-13) {
			t.Errorf("a gather of length %d differs", n)
		}
		gotShifted, gotAdded := slices.Clone(v), slices.Clone(v)
		scatterConstant(row, 2, gotShifted)
		scatterAxpy(row, value, 2, gotAdded)
		if !slices.Equal(gotShifted, shifted) || !slices.Equal(gotAdded, added) {
			t.Errorf("a scatter of length %d differs", n)
		}
	}
}
