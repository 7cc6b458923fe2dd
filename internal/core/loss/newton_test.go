package loss

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// smoothRow returns a random row of the named loss, smoothed if it is piecewise linear.
func smoothRow(r *rand.Rand, name string) (Smooth, Row) {
	x := randomRow(r, name)
	linear, ok := x.loss.(PiecewiseLinear)
	if !ok {
		return x.loss.(Smooth), Row{Score: x.score, Target: x.target}
	}
	lo, hi := linear.Slopes(x.target)
	return Smoothed(linear, 5*r.Float64()), Row{Score: x.score, Target: x.target, Multiplier: lo + (hi-lo)*r.Float64()}
}

func evalRow(l Loss, row Row, score []float64) (float64, []float64) {
	slope := make([]float64, len(score))
	return l.Eval(Batch{column(score), []float64{row.Target}, []float64{1}, []float64{row.Multiplier}}, column(slope)), slope
}

// maximise returns the maximum of a concave function on an interval.
func maximise(f func(float64) float64, lo, hi float64) (at, value float64) {
	for range 200 {
		if a, b := lo+(hi-lo)/3, hi-(hi-lo)/3; f(a) < f(b) {
			lo = a
		} else {
			hi = b
		}
	}
	return lo, f(lo)
}

func TestLineariseMatchesFiniteDifferences(t *testing.T) {
	const step = 1e-6
	for name := range table {
		r := rand.New(rand.NewPCG(3, 0))
		for range 200 {
			l, row := smoothRow(r, name)
			theta, h := make([]float64, len(row.Score)), make([]float64, len(row.Score))
			l.Linearise(row, 0, theta, h)
			for k := range theta {
				moved := slices.Clone(row.Score)
				moved[k] += step
				above, slopeAbove := evalRow(l, row, moved)
				moved[k] -= 2 * step
				below, slopeBelow := evalRow(l, row, moved)
				diagonal := h[k]
				if len(h) > 1 {
					diagonal -= h[k] * h[k]
				}
				if math.Abs(theta[k]-(above-below)/(2*step)) > 1e-6 || math.Abs(diagonal-(slopeAbove[k]-slopeBelow[k])/(2*step)) > 1e-5*(1+diagonal) {
					t.Fatalf("%s at %+v: slopes %v and curvatures %v", name, row, theta, h)
				}
			}
		}
	}
}

// Where θ is the derivative at some other scores y, the conjugate is θ·y − ℓ(y).
func TestFenchelYoungAtIsTheBregmanDivergence(t *testing.T) {
	for name := range table {
		r := rand.New(rand.NewPCG(4, 0))
		for range 200 {
			l, row := smoothRow(r, name)
			other := slices.Clone(row.Score)
			for k := range other {
				other[k] += 3 * r.NormFloat64()
			}
			want, _ := evalRow(l, row, row.Score)
			there, theta := evalRow(l, row, other)
			want -= there
			for k := range theta {
				want -= theta[k] * (row.Score[k] - other[k])
			}
			if got, excess := l.FenchelYoungAt(row, theta); math.Abs(got-want) > 1e-9*(1+want) || excess > 1e-15 {
				t.Fatalf("%s at %+v: got %v with excess %v, want %v", name, row, got, excess, want)
			}
		}
	}
}

func TestASlopeOutsideTheDomainIsScaledOrRefused(t *testing.T) {
	row := Row{Score: []float64{0.3}, Target: 1}
	for _, test := range []struct {
		loss          Smooth
		theta, excess float64
	}{
		{logistic{}, -1.25, 0.25}, {logistic{}, 0.1, math.Inf(1)}, {huber{2}, 3, 0.5},
		{squaredHinge{}, 0.1, math.Inf(1)}, {Smoothed(quantile{0.25}, 1), -0.5, 1},
	} {
		if _, excess := test.loss.FenchelYoungAt(row, []float64{test.theta}); excess != test.excess {
			t.Errorf("%+v: the excess is %v", test, excess)
		}
	}
}

func TestSmoothedSlopeMaximisesTheAugmentedLagrangian(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 0))
	for k := range 200 {
		l, row := smoothRow(r, []string{"hinge", "quantile"}[k%2])
		lo, hi := Unsmoothed(l).Slopes(row.Target)
		width := 1 / l.Traits().MaxCurvature
		want, _ := maximise(func(theta float64) float64 {
			return theta*(row.Score[0]-row.Target) - width/2*math.Pow(theta-row.Multiplier, 2)
		}, lo, hi)
		if _, got := evalRow(l, row, row.Score); math.Abs(got[0]-want) > 1e-6 {
			t.Fatalf("%+v at %+v: slope %v, want %v", l, row, got[0], want)
		}
	}
}
