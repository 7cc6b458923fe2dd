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

// forEachSet runs the test with each of this processor's sets of kernels as the fastest.
func forEachSet(t *testing.T, test func(*testing.T)) {
	defer func(k *kernels) { fastest = k }(fastest)
	for _, fastest = range available() {
		t.Run(fastest.name, test)
	}
}

// maxLanes rows fill a vector of any set.
const maxLanes = 8

// logisticByDefinition returns one row's weighted loss and slope.
func logisticByDefinition(z, y, w float64) (loss, slope float64) {
	if y*z < -700 {
		return -w * y * z, -w * y // the exponential would overflow, and the 1 beside it is lost
	}
	return w * math.Log1p(math.Exp(-y*z)), -w * y / (1 + math.Exp(y*z))
}

func TestEachLogisticTermAgreesWithItsDefinition(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	scores := []float64{0, math.Copysign(0, -1), 1e-300, 0.8813735870195429, 699, -699, 708.5, 709.5, 1e4, -1e4, 1e200, -1e200}
	for _, scale := range []float64{1e-6, 1, 5, 200} {
		scores = append(scores, normals(r, 5000, scale)...)
	}
	forEachSet(t, func(t *testing.T) {
		for k, z := range scores {
			// One row at a time, in each lane in turn, so that every term is compared.
			lane, y, w := k%maxLanes, float64(2*r.IntN(2)-1), 0.5+r.Float64()
			b := Batch{Score: matrix(1, maxLanes), Target: slices.Repeat([]float64{y}, maxLanes), Weight: make([]float64, maxLanes)}
			b.Score[0][lane], b.Weight[lane] = z, w
			slope, h := matrix(1, maxLanes), matrix(1, maxLanes)
			loss, bound := logistic{}.Eval(b, slope), logistic{}.FenchelYoung(b, slope)
			logistic{}.Curvature(b, h)

			wantLoss, wantSlope := logisticByDefinition(z, y, w)
			wantBound := FenchelYoung{Quadratic: w * math.Exp(-y*z)}
			if math.Exp(-y*z) > maxOdds {
				wantBound = FenchelYoung{Linear: w * (1/maxOdds - y*z)}
			}
			got := []float64{loss, slope[0][lane], h[0][lane], bound.Linear, bound.Quadratic}
			want := []float64{wantLoss, wantSlope, w / (2 + math.Exp(z) + math.Exp(-z)), wantBound.Linear, wantBound.Quadratic}
			if !slices.EqualFunc(got, want, relativelyNear(1e-15)) {
				t.Fatalf("score %v, target %v: loss, slope, curvature and bound are %v, want %v", z, y, got, want)
			}
		}
	})
}

func matrix(outputs, rows int) [][]float64 {
	m := make([][]float64, outputs)
	for k := range m {
		m[k] = make([]float64, rows)
	}
	return m
}

func relativelyNear(tolerance float64) func(got, want float64) bool {
	return func(got, want float64) bool { return near(got, want, tolerance*math.Abs(want)+1e-300) }
}

func TestLogisticSumsRowsOfAnyNumber(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(7, 8))
		for n := range 20 {
			b := Batch{Score: [][]float64{normals(r, n, 3)}, Target: make([]float64, n), Weight: make([]float64, n)}
			want, wantLoss := make([]float64, n), 0.0
			for i, z := range b.Score[0] {
				b.Target[i], b.Weight[i] = float64(2*r.IntN(2)-1), r.Float64()
				loss, slope := logisticByDefinition(z, b.Target[i], b.Weight[i])
				wantLoss += loss
				want[i] = slope
			}
			got := matrix(1, n)
			if loss := (logistic{}).Eval(b, got); !near(loss, wantLoss, 1e-13) || !slices.EqualFunc(got[0], want, relativelyNear(1e-15)) {
				t.Errorf("%d rows: loss %v and slopes %v, want %v and %v", n, loss, got, wantLoss, want)
			}
		}
	})
}

func classBatch(r *rand.Rand, classes, rows int, scale float64) Batch {
	b := Batch{Target: make([]float64, rows), Weight: make([]float64, rows)}
	for range classes {
		b.Score = append(b.Score, normals(r, rows, scale))
	}
	for i := range rows {
		b.Target[i], b.Weight[i] = float64(r.IntN(classes)), float64(r.IntN(4))
	}
	return b
}

func TestSoftmaxAgreesWithItsDefinition(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(5, 6))
		for trial := range 300 {
			classes, rows := 2+r.IntN(40), r.IntN(20)
			if trial%30 == 0 {
				rows += 2 * tileRows
			}
			b := classBatch(r, classes, rows, []float64{0, 1e-3, 1, 10, 50}[r.IntN(5)])
			// Where every label is nearly sure, the loss is tiny and must still have all its digits.
			for i := 0; i < rows && trial%2 == 0; i++ {
				b.Score[int(b.Target[i])][i] += 100
			}
			slope, h := matrix(classes, rows), matrix(classes, rows)
			loss, wantLoss := multinomial{}.Eval(b, slope), 0.0
			multinomial{}.Curvature(b, h)
			for i, w := range b.Weight {
				label, odds := int(b.Target[i]), 0.0
				for k, score := range b.Score {
					if k != label {
						odds += math.Exp(score[i] - b.Score[label][i])
					}
				}
				wantLoss += w * math.Log1p(odds)
				for k, score := range b.Score {
					p := math.Exp(score[i]-b.Score[label][i]) / (1 + odds)
					want := w * p
					if k == label {
						want = -w * odds / (1 + odds)
					}
					if !relativelyNear(1e-12)(slope[k][i], want) || !near(h[k][i], w*p*(1-p), 1e-12) {
						t.Fatalf("trial %d, row %d, class %d: slope %v and curvature %v, want %v and %v", trial, i, k, slope[k][i], h[k][i], want, w*p*(1-p))
					}
				}
			}
			if !relativelyNear(1e-13)(loss, wantLoss) {
				t.Fatalf("trial %d: loss %v, want %v", trial, loss, wantLoss)
			}
		}
	})
}

func TestAScoreThatOverflowsShowsInTheLoss(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		for _, bad := range []float64{math.NaN(), math.Inf(1)} {
			for class := range 3 {
				b := Batch{Score: matrix(3, maxLanes), Target: make([]float64, maxLanes), Weight: slices.Repeat([]float64{1}, maxLanes)}
				b.Score[class][2] = bad
				if loss := (multinomial{}).Eval(b, matrix(3, maxLanes)); loss < math.MaxFloat64 {
					t.Errorf("a score of %v for class %d gives a multinomial loss of %v", bad, class, loss)
				}
				b.Score, b.Target = b.Score[class:class+1], slices.Repeat([]float64{-1}, maxLanes)
				if loss := (logistic{}).Eval(b, matrix(1, maxLanes)); loss < math.MaxFloat64 {
					t.Errorf("a score of %v gives a logistic loss of %v", bad, loss)
				}
			}
		}
	})
}

func TestSlopeMomentsPassOverRowsWithoutWeight(t *testing.T) {
	forEachSet(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(9, 9))
		for n := range 40 {
			slope, weight := make([]float64, n), make([]float64, n)
			var want SlopeMoments
			for i, theta := range normals(r, n, 1) {
				if r.IntN(3) > 0 {
					weight[i] = r.Float64()
					slope[i] = weight[i] * theta
					want = SlopeMoments{want.Sum + slope[i], want.Square + slope[i]*theta, max(want.Max, math.Abs(theta))}
				}
			}
			if got := MomentsOf(slope, weight); !near(got.Sum, want.Sum, 1e-14) || !near(got.Square, want.Square, 1e-13) || !near(got.Max, want.Max, 1e-15) {
				t.Errorf("%d rows: got %+v, want %+v", n, got, want)
			}
		}
	})
}

func BenchmarkEval(b *testing.B) {
	const rows, classes = 2048, 20
	defer func(k *kernels) { fastest = k }(fastest)
	several, slope := classBatch(rand.New(rand.NewPCG(1, 1)), classes, rows, 2), matrix(classes, rows)
	two := Batch{Score: several.Score[:1], Target: slices.Repeat([]float64{1}, rows), Weight: several.Weight}
	for _, fastest = range available() {
		b.Run("logistic/"+fastest.name, func(b *testing.B) {
			for b.Loop() {
				logistic{}.Eval(two, slope)
			}
		})
		b.Run("multinomial/"+fastest.name, func(b *testing.B) {
			for b.Loop() {
				multinomial{}.Eval(several, slope)
			}
		})
	}
}
