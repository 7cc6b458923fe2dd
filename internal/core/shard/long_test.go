package shard

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/problem"
)

func TestPassesOnALongListAgreeWithEachColumnsOwn(t *testing.T) {
	for _, spec := range []problem.Spec{{}, {NoIntercept: true}, {Standardize: true}} {
		r := rand.New(rand.NewPCG(4, 4))
		s := randomShard(t, r, spec, 60, 900, 0.05)
		if spec.Standardize && s.scale == nil {
			s.Standardize(s.Problem.Scaling(s.ColumnMoments(true)))
		}
		local := slices.DeleteFunc(s.All(), func(at Local) bool { return at%7 == 3 })
		local = slices.Insert(local, 5, Absent)
		if !s.isLong(local) {
			t.Fatalf("%+v: a list of %d is not long", spec, len(local))
		}
		x, g := randomPoint(r, len(local)), make([]float64, len(local))
		s.MoveTo(local, x)
		s.Gradient(g, local)

		want, own := make([]float64, len(s.Target)), s.byOutput()
		for k, at := range local {
			s.multiply(own, local[k:k+1], x[k:k+1])
			for i, score := range own[0] {
				want[i] += score
			}
			if product, _ := s.product(at, s.slope, s.slopeSum); math.Abs(g[k]-product) > 1e-12 {
				t.Fatalf("%+v: the gradient at place %d is %v, want %v", spec, k, g[k], product)
			}
		}
		if !slices.EqualFunc(s.Scores(), want, func(a, b float64) bool { return math.Abs(a-b) < 1e-10 }) {
			t.Errorf("%+v: the scores are %v, want %v", spec, s.Scores(), want)
		}
	}
}
