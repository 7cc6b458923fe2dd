package problem

import (
	"cmp"
	"math"
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

// sumRounding bounds the rounding of GapStats.Sum, as a part of the most that it could be.
const sumRounding = 1e-12

// correction is a change to the rows' θ that sets the dual point's gradient along the
// free directions. It rests on v, which solves Gram·v = Sum − the gradients wanted.
type correction struct {
	v []float64
	// Each θ is multiplied by a factor within epsilon of 1.
	epsilon float64
	// change bounds the root mean square of what that adds to the θ of any one output.
	change float64
	// missed says that more than rounding is left along some direction without a penalty.
	// That happens where they are too nearly dependent for Gram, as two time stamps are.
	missed bool
}

// correct finds the correction for the point x, which is packed as r is.
func (p *Problem) correct(r *Regulariser, x []float64, stats GapStats) correction {
	v := r.gradientTargets(x, stats)
	for u, sum := range stats.Sum {
		v[u] = sum - v[u]
	}
	cmp.Or(stats.factor, new(cholesky)).solve(stats.Gram, v)
	if p.CorrectsByClass() {
		return stats.correctionByClass(v)
	}
	return stats.correctionByRow(v, len(r.large))
}

// correctionByRow multiplies each row's θ by 1 − t·v. The first directions are those of the large columns.
func (s GapStats) correctionByRow(v []float64, large int) correction {
	c := correction{v: v}
	for u := range v {
		c.epsilon += math.Abs(v[u]) * s.Max[u]
		// Sum[u] is at most the root of Gram's diagonal.
		c.missed = c.missed || u >= large && math.Abs(s.corrected(u, v)) > sumRounding*math.Sqrt(s.gramRow(u)[u])
	}
	c.change = c.epsilon * math.Sqrt(s.SlopeSquare)
	return c
}

// correctionByClass multiplies the probability of class k in a row of another class y by
// 1 − v[k] + v[y], and gives the difference to y. That takes the Laplacian times v from
// Sum. No probability is above 1, so the mean square of the change in class k's θ is at
// most the sum over k's edges of the weight times (v[k] − v[y])².
func (s GapStats) correctionByClass(v []float64) correction {
	left, square, maxDegree := slices.Clone(s.Sum), make([]float64, len(v)), 0.0
	for k := range v {
		row := s.gramRow(k)
		maxDegree = max(maxDegree, row[k])
		for y, entry := range row[:k] {
			difference := v[k] - v[y]
			moved := -entry * difference
			left[k] -= moved
			left[y] += moved
			square[k] += moved * difference
			square[y] += moved * difference
		}
	}
	return correction{
		v:       v,
		epsilon: slices.Max(v) - slices.Min(v),
		change:  math.Sqrt(slices.Max(square)),
		// Sum[k] is at most k's degree. The sums total zero, so the last class is left with the rounding of them all.
		missed: max(slices.Max(left), -slices.Min(left)) > sumRounding*maxDegree,
	}
}

// gramRow returns row u of Gram's lower triangle.
func (s GapStats) gramRow(u int) []float64 { return triangleRow(s.Gram, u) }

func triangleRow(triangle []float64, u int) []float64 { return triangle[u*(u+1)/2:][:u+1] }

// corrected returns the gradient along direction u after the correction v.
func (s GapStats) corrected(u int, v []float64) float64 {
	g := s.Sum[u]
	for k, weight := range v {
		g -= weight * s.gramRow(max(u, k))[min(u, k)]
	}
	return g
}

// cholesky is the factor of a positive semidefinite matrix, packed as GapStats.Gram is.
// A direction that repeats earlier ones has a diagonal of zero.
type cholesky struct{ triangle []float64 }

func (c *cholesky) factorise(gram []float64, n int) {
	// A direction whose pivot is below this part of its diagonal repeats earlier
	// ones, as the last of the multinomial intercepts always does.
	const minPivot = 1e-13
	c.triangle = make([]float64, len(gram))
	for u := range n {
		given, row := triangleRow(gram, u), triangleRow(c.triangle, u)
		for k := range u {
			if earlier := triangleRow(c.triangle, k); earlier[k] > 0 {
				row[k] = (given[k] - sparse.Dot(row[:k], earlier)) / earlier[k]
			}
		}
		if pivot := given[u] - sparse.Dot(row[:u], row); pivot > minPivot*given[u] {
			row[u] = math.Sqrt(pivot)
		}
	}
}

// solve replaces v with the solution of gram·x = v that is zero along the repeated
// directions. The first call factorises gram, and later ones must give the same.
func (c *cholesky) solve(gram, v []float64) {
	if c.triangle == nil {
		c.factorise(gram, len(v))
	}
	for u := range v {
		if row := triangleRow(c.triangle, u); row[u] > 0 {
			v[u] = (v[u] - sparse.Dot(row[:u], v)) / row[u]
		} else {
			v[u] = 0
		}
	}
	for u := len(v) - 1; u >= 0; u-- {
		if row := triangleRow(c.triangle, u); row[u] > 0 {
			v[u] /= row[u]
			sparse.Axpy(v, -v[u], row[:u])
		} else {
			v[u] = 0
		}
	}
}
