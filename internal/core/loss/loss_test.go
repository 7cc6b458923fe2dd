package loss

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/spyglass/spyglass/internal/data"
)

// row is one example for a loss.
type row struct {
	loss   Loss
	target float64
	score  []float64
}

func randomRow(r *rand.Rand, name string) row {
	x := row{loss: table[name](Params{HuberDelta: 1, Quantile: 0.5}), target: float64(2*r.IntN(2) - 1), score: []float64{4 * r.NormFloat64()}}
	if x.loss.Traits().Task == data.Regression {
		x.target = r.NormFloat64()
	} else if name == "multinomial" {
		x.target = float64(r.IntN(3))
		x.score = append(x.score, 4*r.NormFloat64(), 4*r.NormFloat64())
	}
	return x
}

func column(v []float64) [][]float64 {
	columns := make([][]float64, len(v))
	for k := range v {
		columns[k] = v[k : k+1]
	}
	return columns
}

func (x row) batch(score []float64) Batch {
	return Batch{Score: column(score), Target: []float64{x.target}, Weight: []float64{1}}
}

func (x row) eval(score []float64) (float64, []float64) {
	slope := make([]float64, len(score))
	return x.loss.Eval(x.batch(score), column(slope)), slope
}

func TestSlopesMatchFiniteDifferences(t *testing.T) {
	const h = 1e-6
	for name := range table {
		r := rand.New(rand.NewPCG(1, 0))
		for range 200 {
			x := randomRow(r, name)
			_, slope := x.eval(x.score)
			for k := range x.score {
				x.score[k] += h
				above, slopeAbove := x.eval(x.score)
				x.score[k] -= 2 * h
				below, slopeBelow := x.eval(x.score)
				x.score[k] += h
				if want := (above - below) / (2 * h); !(math.Abs(slope[k]-want) <= 1e-6) {
					t.Fatalf("%s at %+v: slope %v, want %v", name, x, slope[k], want)
				}
				if curvature := (slopeAbove[k] - slopeBelow[k]) / (2 * h); curvature > x.loss.Traits().MaxCurvature*(1+1e-6) {
					t.Fatalf("%s at %+v: second derivative %v is above the bound", name, x, curvature)
				}
			}
		}
	}
}

// The conjugate is found by gradient ascent, which knows nothing of the losses' formulas.
func TestFenchelYoungBoundsTheLossGap(t *testing.T) {
	for name := range table {
		r := rand.New(rand.NewPCG(2, 0))
		for range 40 {
			x, shrink := randomRow(r, name), math.Pow(r.Float64(), 2)
			smooth, ok := x.loss.(Smooth)
			if !ok {
				continue
			}
			loss, slope := x.eval(x.score)
			z := append([]float64(nil), x.score...)
			for range 3000 {
				_, at := x.eval(z)
				for k := range z {
					z[k] += ((1-shrink)*slope[k] - at[k]) / x.loss.Traits().MaxCurvature
				}
			}
			lossAtZ, _ := x.eval(z)
			gap := loss - lossAtZ
			for k := range z {
				gap += (1 - shrink) * slope[k] * (z[k] - x.score[k])
			}
			f := smooth.FenchelYoung(x.batch(x.score), column(slope))
			if bound := f.Constant + shrink*min(loss, f.Linear+shrink*f.Quadratic); !(gap <= bound+1e-12) {
				t.Fatalf("%s at %+v shrunk by %v: the gap %v is over its bound %v", name, x, shrink, gap, bound)
			}
		}
	}
}
