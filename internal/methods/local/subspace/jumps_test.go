package subspace

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/methods/local"
)

// empiricalProjection returns the mean of the projections on many draws from d.
func empiricalProjection(d *distribution) *mat.SymDense {
	const draws = 20_000
	random, p := rand.New(rand.NewPCG(1, 1)), mat.NewSymDense(len(d.always)+1, nil)
	for range draws {
		drawn, _ := d.draw(random)
		for lo, hi := range pieces(drawn) {
			for a := lo; a < hi; a++ {
				for b := a; b < hi; b++ {
					p.SetSym(a, b, p.At(a, b)+1/float64(draws*(hi-lo)))
				}
			}
		}
	}
	return p
}

func testJumps(r sampling) jumps {
	return jumps{&state{Task: &local.Task{Shard: &shard.Shard{}}, sampling: r}}
}

func marks(n int, set ...int) []bool {
	marked := make([]bool, n)
	for _, i := range set {
		marked[i] = true
	}
	return marked
}

func TestMeanProjectionIsTheMeanOfTheDraws(t *testing.T) {
	for _, r := range []sampling{{0.2, false}, {0.8, false}, {1, false}, {0.3, true}} {
		for _, always := range [][]bool{marks(6), marks(40, 4, 5, 20)} {
			d := testJumps(r).distribution(always)
			want := empiricalProjection(d)
			for lo, hi := range pieces(d.always) {
				if !mat.EqualApprox(d.meanProjection(hi-lo), want.SliceSym(lo, hi), 0.01) {
					t.Errorf("%+v: features %d to %d have P\n%.3f\nwant\n%.3f", r, lo, hi, mat.Formatted(d.meanProjection(hi-lo)), mat.Formatted(want.SliceSym(lo, hi)))
				}
			}
		}
	}
}

func TestAdaptationCostIsTheNormOfTheChangeOfBasis(t *testing.T) {
	j := testJumps(sampling{sample: 0.3})
	last, next := j.distribution(marks(40, 4, 35, 36)), j.distribution(marks(40, 4, 12))
	after, _ := newBasis(empiricalProjection(next))
	before, minEigenvalue := newBasis(empiricalProjection(last))
	var change mat.Dense
	change.Mul(after.q, before.inverse)
	var svd mat.SVD
	svd.Factorize(&change, mat.SVDNone)
	if got, want := j.adaptationCost(next, last), math.Pow(svd.Values(nil)[0], 2); !(math.Abs(got-want) <= 0.05*want && math.Abs(last.minEigenvalue-minEigenvalue) <= 0.01) {
		t.Errorf("the cost is %v and the smallest eigenvalue %v, want %v and %v", got, last.minEigenvalue, want, minEigenvalue)
	}
}

func TestWaitingTimeIsTheShortestThatOffsetsTheAdaptationCost(t *testing.T) {
	for _, cost := range []float64{1, 1.05, 10, 1e4} {
		for _, alpha := range []float64{1e-4, 0.03, 0.9, 1} {
			pays := func(c int) bool { return cost*math.Pow(1-alpha, float64(c)) <= 1-alpha/2 }
			if c := waitingTime(cost, alpha); !pays(c) || pays(c-1) {
				t.Errorf("cost %v, α %v: waited %d", cost, alpha, c)
			}
		}
	}
}
