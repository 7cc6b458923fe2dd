package sdca

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/sparse"
)

// example is a loss, with what a test needs to draw its rows.
type example struct {
	loss      loss.Loss
	conjugate conjugate
	outputs   int
	random    *rand.Rand
}

func forEachLoss(t *testing.T, test func(t *testing.T, e example)) {
	for _, name := range []string{"logistic", "squared", "squared-hinge", "huber", "hinge", "quantile", "multinomial"} {
		l, err := loss.New(name, loss.Params{HuberDelta: 0.7, Quantile: 0.3})
		if err != nil {
			t.Fatal(err)
		}
		outputs := 1
		if l.Traits().Task == data.Multiclass {
			outputs = 4
		}
		t.Run(name, func(t *testing.T) {
			test(t, example{l, newConjugate(l, outputs), outputs, rand.New(rand.NewPCG(1, 1))})
		})
	}
}

func (e example) target() float64 {
	switch e.loss.Traits().Task {
	case data.Binary:
		return float64(2*e.random.IntN(2) - 1)
	case data.Multiclass:
		return float64(e.random.IntN(e.outputs))
	}
	return e.random.NormFloat64()
}

func (e example) scores(size float64) []float64 {
	z := make([]float64, e.outputs)
	for k := range z {
		z[k] = size * e.random.NormFloat64()
	}
	return z
}

// eval returns the loss at the scores, and its derivatives, which are feasible slopes.
func (e example) eval(z []float64, target float64) (value float64, theta []float64) {
	theta = make([]float64, len(z))
	batch, slope := loss.Batch{Target: []float64{target}, Weight: []float64{1}}, [][]float64{}
	for k := range z {
		batch.Score, slope = append(batch.Score, z[k:k+1]), append(slope, theta[k:k+1])
	}
	return e.loss.Eval(batch, slope), theta
}

// ascend returns the slopes after one step.
func (e example) ascend(theta, z []float64, target, q float64) []float64 {
	if one, ok := e.conjugate.(scalar); ok {
		r := row{target: target, theta: [1]float64{theta[0]}, logOdds: math.NaN()}
		one.ascend(&r, z[0], q)
		return r.theta[:]
	}
	theta = slices.Clone(theta)
	e.conjugate.(*multinomial).ascend(theta, z, target, q)
	return theta
}

// The derivative θ at z′ has ℓ*(θ) = θ·z′ − ℓ(z′), so its gap at z is the Bregman divergence.
func TestTheGapIsTheBregmanDivergence(t *testing.T) {
	forEachLoss(t, func(t *testing.T, e example) {
		for range 300 {
			target, z, other := e.target(), e.scores(3), e.scores(3)
			at, _ := e.eval(z, target)
			atOther, theta := e.eval(other, target)
			want := at - atOther - sparse.Dot(theta, z) + sparse.Dot(theta, other)
			if got := e.conjugate.gap(theta, z, target); !(math.Abs(got-want) < 1e-11) {
				t.Fatalf("the gap of %v at %v for target %v is %v, want %v", theta, z, target, got, want)
			}
		}
	})
}

func TestStepsOnOneRowCloseItsGap(t *testing.T) {
	forEachLoss(t, func(t *testing.T, e example) {
		for trial := range 2000 {
			size, q := math.Pow(10, 3*e.random.Float64()-1), math.Pow(10, 9*e.random.Float64()-3)
			target, z := e.target(), e.scores(size)
			_, theta := e.eval(e.scores(size), target)
			if trial%3 == 0 {
				clear(theta)
			}
			first, before := slices.Clone(theta), slices.Clone(z)
			for range 4 {
				next := e.ascend(theta, z, target, q)
				sparse.Axpy(z, -q, next)
				sparse.Axpy(z, q, theta)
				theta = next
			}
			if gap := e.conjugate.gap(theta, z, target); !(gap < 1e-6*(1+size)) {
				t.Fatalf("from slopes %v and scores %v, with target %v and q = %v, a gap of %v is left", first, before, target, q, gap)
			}
		}
	})
}

func TestBalancedSlopesAreFeasibleAndSumToZero(t *testing.T) {
	forEachLoss(t, func(t *testing.T, e example) {
		for trial := range 50 {
			var theta, target, weight []float64
			for range 60 {
				y := e.target()
				_, slopes := e.eval(e.scores(float64(1+trial%5)), y)
				theta, target, weight = append(theta, slopes...), append(target, y), append(weight, float64(e.random.IntN(4)))
			}
			e.conjugate.balance(theta, target, weight)
			sum := make([]float64, e.outputs)
			for i, w := range weight {
				slopes := theta[i*e.outputs:][:e.outputs]
				sparse.Axpy(sum, w, slopes)
				// Slopes outside the conjugate's domain show as a negative gap at some score.
				for range 4 {
					if gap := e.conjugate.gap(slopes, e.scores(50), target[i]); !(gap >= 0) || math.IsInf(gap, 1) {
						t.Fatalf("the slopes %v for target %v have the gap %v", slopes, target[i], gap)
					}
				}
			}
			again := slices.Clone(theta)
			e.conjugate.balance(again, target, weight)
			sparse.Axpy(again, -1, theta)
			if sparse.Dot(sum, sum) > 1e-24 || sparse.Dot(again, again) > 1e-22 || sparse.Dot(theta, theta) == 0 {
				t.Fatalf("the slopes sum to %v, and balancing them again moves them by %v", sum, math.Sqrt(sparse.Dot(again, again)))
			}
		}
	})
}

func TestShiftOddsAgreesWithTheExponential(t *testing.T) {
	for u := -30.0; u < maxRationalLogOdds; u += 0.37 {
		for _, step := range []float64{-maxRationalStep, -0.01, 0, 0.1, maxRationalStep} {
			if p := shiftOdds(sigmoid(u), step); math.Abs(math.Log(p/(1-p))-u-step) > 1e-8 {
				t.Errorf("log-odds of %v and a step of %v give %v", u, step, math.Log(p/(1-p)))
			}
		}
	}
}
