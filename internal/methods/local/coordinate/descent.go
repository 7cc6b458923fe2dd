// Package coordinate holds the methods that update one block of coefficients at
// a time, at the cost of that block's columns: cd and approx. They need a smooth
// loss and a penalty that splits into blocks.
package coordinate

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
)

// minCurvature replaces the zero curvature of an empty column, so that a step can divide by it.
const minCurvature = 1e-100

// descent is what cd and approx share: the active blocks, and their step sizes.
type descent struct {
	*local.Task
	*local.Design
	// active lists the blocks that screening has not removed.
	active []local.Block
	// curvature holds, by place, the diagonal of a matrix that bounds the mean
	// loss's Hessian on the place's block.
	curvature []float64
	// norm holds, at each block's first place, a bound on its columns' spectral norm.
	norm      []float64
	evaluator rowEvaluator
}

func newDescent(t *local.Task) descent {
	d := descent{Task: t, Design: t.Design(), active: slices.Clone(t.Blocks), evaluator: newRowEvaluator(t.Shard)}
	d.curvature = make([]float64, len(t.Index))
	d.norm = make([]float64, len(t.Index))
	outputs := t.Problem.Outputs
	overlapWeight := make([]float64, len(t.Shard.Weight)) // ω times the row's weight; zero between blocks
	for _, b := range d.active {
		// A row that holds ω of the block's features adds at most ω times its squares
		// to the diagonal, by Cauchy-Schwarz. So a group whose features seldom share a
		// row takes long steps.
		weight := t.Shard.Weight
		if b.Hi-b.Lo > outputs {
			for k := b.Lo; k < b.Hi; k += outputs {
				for _, i := range d.Columns[k].Rows() {
					overlapWeight[i] += weight[i]
				}
			}
			weight = overlapWeight
		}
		for k := b.Lo; k < b.Hi; k++ {
			square := d.SumOfSquares(d.Columns[k], weight)
			d.curvature[k] = max(t.Problem.Loss.Traits().MaxCurvature*square, minCurvature)
			d.norm[b.Lo] = max(d.norm[b.Lo], math.Sqrt(square))
			t.Shard.Work += int64(d.Columns[k].Len())
		}
		for k := b.Lo; k < b.Hi && b.Hi-b.Lo > outputs; k += outputs {
			for _, i := range d.Columns[k].Rows() {
				overlapWeight[i] = 0
			}
		}
	}
	return d
}

// screen is Gap Safe screening: it deactivates the blocks that are zero at
// x and that the certificate just made proves to be zero at the optimum.
func (d *descent) screen(x []float64, c problem.Certificate) {
	if !d.Problem.HasGap() {
		return
	}
	d.active = slices.DeleteFunc(d.active, func(b local.Block) bool {
		if !local.IsZero(x[b.Lo:b.Hi]) {
			return false
		}
		gradientNorm := d.Regulariser.GradientNorm(d.Gradient, b.Lo) + math.Sqrt(float64(b.Hi-b.Lo))*c.Drift
		return d.Problem.ProvesZero(c, d.Index[b.Lo], gradientNorm, d.norm[b.Lo])
	})
}

// scoresOf returns the rows' scores, by output, at the Design's point x.
func (d *descent) scoresOf(x []float64) [][]float64 {
	score := d.evaluator.byOutput()
	for k, value := range x {
		if value != 0 {
			d.Columns[k].AddTo(score[k%len(score)], value)
			d.Shard.Work += int64(d.Columns[k].Len())
		}
	}
	return score
}
