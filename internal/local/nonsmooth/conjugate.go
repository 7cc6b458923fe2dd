package nonsmooth

import (
	"slices"

	"github.com/spyglass/spyglass/internal/problem"
	"github.com/spyglass/spyglass/internal/sparse"
)

// conjugate is the smooth part of the dual problem, r*(−Aᵀα) + targets·α, where α is
// each row's weight times its slope and r is the penalty, which must have an l2.
// Its derivative by a row's α is minus that row's residual at the point x that
// belongs to α. The intercept is left out.
type conjugate struct {
	*kinks
	rows sparse.Rows // the Design's, indexed by place
	// curvature bounds the second derivative by each row's α.
	curvature []float64
	step      float64 // one over l2, the tether included
	// pulled is −step·Aᵀα, and x is its proximal point under the rest of the penalty,
	// sparsity. Where that is nil, they are one slice.
	pulled, x []float64
	sparsity  *problem.Penalty
}

// newConjugate starts from the slopes that k has. It adds (tether/2)·‖x − centre‖² to the penalty.
func newConjugate(k *kinks, tether float64, centre []float64) *conjugate {
	c := &conjugate{kinks: k, rows: k.Rows(), curvature: make([]float64, len(k.theta)), pulled: make([]float64, len(k.Index))}
	c.step = 1 / (k.Problem.Spec.L2 + tether)
	sparse.Axpy(c.pulled, tether*c.step, centre)
	for i, theta := range k.theta {
		row := c.row(i)
		square := float64(len(row.Row))
		if row.Value != nil {
			square = sparse.Dot(row.Value, row.Value)
		}
		if c.curvature[i] = square * c.step; theta != 0 {
			row.AddTo(c.pulled, -k.weight[i]*theta*c.step)
		}
	}
	if c.x = c.pulled; k.Problem.L1 > 0 || k.Problem.Spec.NonNegative {
		rest := *k.Problem
		rest.Spec.L2 = 0
		c.x, c.sparsity = slices.Clone(c.pulled), rest.Restrict(k.Index)
		c.sparsity.Prox(c.x, c.step)
	}
	k.Shard.Work += int64(2 * c.rows.Entries())
	return c
}

func (c *conjugate) row(i int) sparse.Column {
	index, value := c.rows.Row(i)
	return sparse.Column{Row: index, Value: value}
}

func (c *conjugate) partial(i int) float64 {
	row := c.row(i)
	c.Shard.Work += int64(len(row.Row))
	return c.target[i] - row.Dot(c.x)
}

func (c *conjugate) move(i int, change float64) { c.add(c.row(i), change) }

// add is move for the row with those entries.
func (c *conjugate) add(row sparse.Column, change float64) {
	c.Shard.Work += int64(len(row.Row))
	row.AddTo(c.pulled, -change*c.step)
	if c.sparsity == nil {
		return
	}
	lo, hi := 0, 0
	for _, k := range row.Row {
		if int(k) >= hi {
			lo, hi = c.sparsity.Block(int(k))
			copy(c.x[lo:hi], c.pulled[lo:hi])
			c.sparsity.ProxBlock(c.x[lo:hi], lo, c.step)
			c.Shard.Work += int64(4 * (hi - lo))
		}
	}
}

// point returns a copy of x.
func (c *conjugate) point() []float64 { return slices.Clone(c.x) }
