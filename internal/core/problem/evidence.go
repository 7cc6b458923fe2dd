package problem

import (
	"math"

	"github.com/spyglass/spyglass/sparse"
)

// maxFree is the most unpenalised coefficients, intercepts aside, that the
// certificate corrects for. Its cost grows with the square of their number.
const maxFree = 128

// GapStats is what the certificate needs to know about the rows at one point,
// besides the gradient. Sums are weighted means over rows; θ is a row's
// derivative of the loss by its scores.
type GapStats struct {
	Loss         float64
	FenchelYoung FenchelYoung
	SlopeSquare  float64 // the mean of ‖θ‖²
	// ColumnSquare bounds the mean square of every column that is not heavy. It may be
	// left at zero unless Problem.HasFree.
	ColumnSquare float64

	// A dual point must be orthogonal to each of Problem.FreeDirections. With
	// t[u] = θ·(the row's scores along direction u), Sum is the mean of t, Gram
	// the lower triangle of the mean of ttᵀ by rows, and Peak the largest |t|.
	Sum, Gram, Max []float64
}

// Add adds a shard's evidence; share is that shard's part of the total weight.
func (e *GapStats) Add(shard GapStats, share float64) {
	if e.Sum == nil {
		e.Sum, e.Gram, e.Max = make([]float64, len(shard.Sum)), make([]float64, len(shard.Gram)), make([]float64, len(shard.Max))
	}
	e.Loss += share * shard.Loss
	e.FenchelYoung.Constant += share * shard.FenchelYoung.Constant
	e.FenchelYoung.Linear += share * shard.FenchelYoung.Linear
	e.FenchelYoung.Quadratic += share * shard.FenchelYoung.Quadratic
	e.SlopeSquare += share * shard.SlopeSquare
	e.ColumnSquare += share * shard.ColumnSquare
	sparse.Axpy(e.Sum, share, shard.Sum)
	sparse.Axpy(e.Gram, share, shard.Gram)
	for u, peak := range shard.Max {
		e.Max[u] = max(e.Max[u], peak)
	}
}

// Fits reports whether the evidence is well formed for that many free directions.
func (e GapStats) Fits(free int) bool {
	return len(e.Sum) == free && len(e.Max) == free && len(e.Gram) == free*(free+1)/2 &&
		min(e.Loss, e.FenchelYoung.Linear, e.FenchelYoung.Quadratic, e.SlopeSquare, e.ColumnSquare) >= 0
}

// HasFree reports whether the penalty leaves some direction alone, whatever l1 is.
func (p *Problem) HasFree() bool {
	return p.Intercept || len(p.large) > 0 || p.Spec.L2 == 0 && (len(p.unpenalised) > 0 || p.Spec.Penalty == TotalVariation)
}

// FreeDirections returns the directions along which the penalty does not grow,
// after those of the heavy features,
// each as the coordinates where it is 1. They do not depend on l1.
func (p *Problem) FreeDirections() [][]int {
	var free [][]int
	for _, c := range p.large {
		free = append(free, []int{c})
	}
	if p.Spec.L2 == 0 && len(p.unpenalised) <= maxFree {
		for _, c := range p.unpenalised {
			free = append(free, []int{c})
		}
	}
	if p.Spec.L2 == 0 && p.Spec.Penalty == TotalVariation && p.Features > 0 {
		for k := range p.Outputs {
			level := make([]int, p.Features)
			for j := range level {
				level[j] = j*p.Outputs + k
			}
			free = append(free, level)
		}
	}
	for _, c := range p.interceptCoordinates() {
		free = append(free, []int{c})
	}
	return free
}

// correction measures the change that makes the dual point orthogonal to the
// free directions: each row's θ is multiplied by 1 − t·v, where
// Gram·v = Sum − aims. It returns a bound on |t·v| over the rows, and v.
func (e GapStats) correction(aims []float64) (float64, []float64) {
	n := len(e.Sum)
	factor, v := make([][]float64, n), make([]float64, n)
	// Cholesky's method, passing over directions that repeat earlier ones, as
	// the last of the multinomial intercepts always does.
	for u := range n {
		row := e.Gram[u*(u+1)/2:][:u+1]
		factor[u] = make([]float64, u+1)
		for k := range u {
			if factor[k][k] > 0 {
				factor[u][k] = (row[k] - sparse.Dot(factor[u][:k], factor[k])) / factor[k][k]
			}
		}
		if pivot := row[u] - sparse.Dot(factor[u][:u], factor[u]); pivot > 1e-13*row[u] {
			factor[u][u] = math.Sqrt(pivot)
			v[u] = (e.Sum[u] - aims[u] - sparse.Dot(factor[u][:u], v)) / factor[u][u]
		}
	}
	bound := 0.0
	for u := n - 1; u >= 0; u-- {
		if factor[u][u] > 0 {
			v[u] /= factor[u][u]
			sparse.Axpy(v, -v[u], factor[u][:u])
			bound += math.Abs(v[u]) * e.Max[u]
		}
	}
	return bound, v
}

// corrected returns the gradient along direction u after the correction v.
func (e GapStats) corrected(u int, v []float64) float64 {
	g := e.Sum[u]
	for k, weight := range v {
		row := max(u, k)
		g -= weight * e.Gram[row*(row+1)/2+min(u, k)]
	}
	return g
}
