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

func TestDenseKernelsAgreeWithTheirPortableTwins(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for n := range 70 {
		a, b := normals(r, n, 1), normals(r, n+1, 1)
		if got, want := Dot(a, b), dotPortable(a, b[:n]); !near(got, want, 1e-13) {
			t.Errorf("Dot of length %d = %v, want %v", n, got, want)
		}
		got, want := slices.Clone(b), slices.Clone(b)
		Axpy(got, 0.3, a)
		axpyPortable(want, 0.3, a)
		if !slices.EqualFunc(got, want, func(x, y float64) bool { return near(x, y, 1e-15) }) {
			t.Errorf("Axpy of length %d = %v, want %v", n, got, want)
		}
	}
}

func TestLogisticAgreesWithItsPortableTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	scores := []float64{0, math.Copysign(0, -1), 1e-300, 0.8813735870195429, 699, -699, 1e4, -1e4, 1e200, -1e200}
	for _, scale := range []float64{1e-6, 1, 5, 200} {
		scores = append(scores, normals(r, 5000, scale)...)
	}
	for k, z := range scores {
		// One row at a time, in each lane in turn, so that every term is compared.
		score, target, weight := make([]float64, 4), slices.Repeat([]float64{float64(2*r.IntN(2) - 1)}, 4), make([]float64, 4)
		score[k%4], weight[k%4] = z, 0.5+r.Float64()
		got, want := make([]float64, 4), make([]float64, 4)
		gotLoss, wantLoss := Logistic(score, target, weight, got), logisticPortable(score, target, weight, want)
		if !near(gotLoss, wantLoss, 1e-15*wantLoss+1e-300) || !near(got[k%4], want[k%4], 1e-15*math.Abs(want[k%4])+1e-300) {
			t.Fatalf("score %v, target %v: loss %v and slope %v, want %v and %v", z, target[0], gotLoss, got[k%4], wantLoss, want[k%4])
		}
	}
}

func BenchmarkLogistic(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 1))
	score, ones, slope := normals(r, 2048, 2), slices.Repeat([]float64{1}, 2048), make([]float64, 2048)
	for name, kernel := range map[string]func(_, _, _, _ []float64) float64{"chosen": Logistic, "portable": logisticPortable} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				kernel(score, ones, ones, slope)
			}
		})
	}
}
