package loss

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

var logisticKernels = map[string]func(_, _, _, _ []float64) float64{"chosen": logisticSum, "portable": logisticPortable}

// logisticByDefinition returns one row's weighted loss and slope.
func logisticByDefinition(z, y, w float64) (loss, slope float64) {
	if y*z < -700 {
		return -w * y * z, -w * y // the exponential would overflow, and the 1 beside it is lost
	}
	return w * math.Log1p(math.Exp(-y*z)), -w * y / (1 + math.Exp(y*z))
}

func TestEachLogisticTermAgreesWithItsDefinition(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	scores := []float64{0, math.Copysign(0, -1), 1e-300, 0.8813735870195429, 699, -699, 1e4, -1e4, 1e200, -1e200}
	for _, scale := range []float64{1e-6, 1, 5, 200} {
		scores = append(scores, normals(r, 5000, scale)...)
	}
	for k, z := range scores {
		// One row at a time, in each lane in turn, so that every term is compared.
		score := make([]float64, 4)
		target := slices.Repeat([]float64{float64(2*r.IntN(2) - 1)}, 4)
		weight := make([]float64, 4)
		score[k%4] = z
		weight[k%4] = 0.5 + r.Float64()
		wantLoss, want := logisticByDefinition(z, target[0], weight[k%4])
		for name, kernel := range logisticKernels {
			got := make([]float64, 4)
			gotLoss := kernel(score, target, weight, got)
			if !near(gotLoss, wantLoss, 1e-15*wantLoss+1e-300) || !near(got[k%4], want, 1e-15*math.Abs(want)+1e-300) {
				t.Fatalf("%s, score %v, target %v: loss %v and slope %v, want %v and %v", name, z, target[0], gotLoss, got[k%4], wantLoss, want)
			}
		}
	}
}

func TestLogisticSumsRowsOfAnyNumber(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for n := range 20 {
		score := normals(r, n, 3)
		target := make([]float64, n)
		weight := make([]float64, n)
		want := make([]float64, n)
		wantLoss := 0.0
		for i, z := range score {
			target[i] = float64(2*r.IntN(2) - 1)
			weight[i] = r.Float64()
			loss, slope := logisticByDefinition(z, target[i], weight[i])
			wantLoss += loss
			want[i] = slope
		}
		for name, kernel := range logisticKernels {
			got := make([]float64, n)
			gotLoss := kernel(score, target, weight, got)
			if !near(gotLoss, wantLoss, 1e-13) || !slices.EqualFunc(got, want, func(a, b float64) bool { return near(a, b, 1e-15) }) {
				t.Errorf("%s, %d rows: loss %v and slopes %v, want %v and %v", name, n, gotLoss, got, wantLoss, want)
			}
		}
	}
}

func BenchmarkLogistic(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 1))
	score := normals(r, 2048, 2)
	ones := slices.Repeat([]float64{1}, 2048)
	slope := make([]float64, 2048)
	for name, kernel := range logisticKernels {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				kernel(score, ones, ones, slope)
			}
		})
	}
}
