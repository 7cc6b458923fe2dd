package nonsmooth

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/sparse"
)

// A row's stiffness is how far its score moves as its own slope crosses its
// interval, over the size of a residual. Steps on the dual shrink as it grows, and
// beyond mostStiffness they are too short.
const mostStiffness = 30

// conjugate is the smooth part of the dual problem, r*(−Aᵀα) + targets·α, where α is
// each row's weight times its slope and r is the penalty, which must have an l2.
// Its derivative by a row's α is minus that row's residual at the point x that
// belongs to α. The intercept is left out.
type conjugate struct {
	*kinks
	rows *sparse.CSC // see local.Task.Rows
	// curvature bounds the second derivative by each row's α.
	curvature []float64
	// tether weighs a proximal term, (tether/2)·‖x − centre‖², that is added to the
	// penalty. It keeps the steps long where l2 is small.
	tether float64
	step   float64 // one over l2, the tether included
	// pulled is −step·Aᵀα, and x is its proximal point under the rest of the penalty,
	// sparsity. Where that is nil, they are one slice.
	pulled, x []float64
	sparsity  *problem.Regulariser
}

// newConjugate starts from the slopes that k has, tethered to start if need be; nil is zero.
func newConjugate(k *kinks, start []float64) *conjugate {
	c := &conjugate{kinks: k, rows: k.Rows(), curvature: make([]float64, len(k.theta))}
	c.tether = max(softL2(k)-k.Problem.Spec.L2, 0)
	c.centreAt(start)
	return c
}

// follow moves the tether's centre to x, the Design's point just certified with that
// gap. It weakens the tether if that, and not the rows, makes most of the gap. The
// shard is left at the point that results, with x's intercept.
func (c *conjugate) follow(x []float64, gap float64) {
	if c.tether == 0 {
		return
	}
	if c.mismatch(nil) < gap/2 {
		c.tether /= 2
	}
	c.centreAt(x)
	x = append(c.point()[:c.Penalised()], x[c.Penalised():]...)
	c.Shard.MoveTo(c.Local, c.Design().ToProblem(x))
}

func (c *conjugate) centreAt(centre []float64) {
	k, tether := c.kinks, c.tether
	c.pulled, c.step = make([]float64, len(k.Index)), 1/(k.Problem.Spec.L2+tether)
	sparse.Axpy(c.pulled, tether*c.step, centre)
	for i, theta := range k.theta {
		row := c.row(i)
		square := float64(row.Len())
		if row.Values() != nil {
			square = sparse.Dot(row.Values(), row.Values())
		}
		c.curvature[i] = square * c.step
		if theta != 0 {
			row.AddTo(c.pulled, -k.weight[i]*theta*c.step)
		}
	}
	c.x = c.pulled
	if k.Problem.L1 > 0 || k.Problem.Spec.NonNegative {
		rest := *k.Problem
		rest.Spec.L2 = 0
		c.x, c.sparsity = slices.Clone(c.pulled), rest.RegulariserOn(k.Index)
		c.sparsity.Prox(c.x, c.step)
	}
	k.Shard.Work += int64(2 * c.rows.Entries())
}

func (c *conjugate) row(i int) sparse.Column { return c.rows.Column(i) }

func (c *conjugate) partial(i int) float64 {
	row := c.row(i)
	c.Shard.Work += int64(row.Len())
	return c.target[i] - row.Dot(c.x)
}

func (c *conjugate) move(i int, change float64) { c.add(c.row(i), change) }

// add is move for the row with those entries.
func (c *conjugate) add(row sparse.Column, change float64) {
	c.Shard.Work += int64(row.Len())
	row.AddTo(c.pulled, -change*c.step)
	if c.sparsity == nil {
		return
	}
	lo, hi := 0, 0
	for _, k := range row.Rows() {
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

// softL2 returns the l2 at which a typical row has mostStiffness.
func softL2(k *kinks) float64 {
	design, squared := k.Design(), make([]float64, len(k.weight))
	for i, w := range k.weight {
		squared[i] = w * w
	}
	sum := 0.0
	for _, column := range design.Columns[:k.Penalised()] {
		sum += design.SumOfSquares(column, squared)
		k.Shard.Work += int64(column.Len())
	}
	return sum / (mostStiffness * k.size())
}
