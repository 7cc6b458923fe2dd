package nonsmooth

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/sparse"
)

// A row's condition number is weight·‖row‖²/l2, which is how far its score moves as its
// own slope changes by 1, over the residual scale. Dual steps shrink in proportion
// to it, and beyond maxCondition they are too short to make progress.
const maxCondition = 30

// conjugate is the smooth part of the dual problem, r*(−Aᵀα) + targets·α, where α is
// each row's weight times its slope and r is the penalty, which must have an l2.
// Its derivative by a row's α is minus that row's residual at the point x that
// belongs to α. The intercept is left out.
type conjugate struct {
	*rowSlopes
	rows *sparse.CSC // see local.Task.Rows
	// curvature bounds the second derivative by each row's α.
	curvature []float64
	// proxWeight is the κ of a proximal term, (κ/2)·‖x − centre‖², that is added to
	// the penalty. It keeps the steps long where l2 is small.
	proxWeight float64
	step       float64 // 1/(l2 + κ)
	// v is step·(κ·centre − Aᵀα), and x is its proximal point under withoutL2, the
	// rest of the penalty. If there is no rest, withoutL2 is nil and x is the same slice as v.
	v, x      []float64
	withoutL2 *problem.Regulariser
}

// newConjugate starts from the slopes that k has. Any proximal term is centred at
// start, for which nil means zero.
func newConjugate(k *rowSlopes, start []float64) *conjugate {
	c := &conjugate{rowSlopes: k, rows: k.Rows(), curvature: make([]float64, len(k.theta))}
	c.proxWeight = max(wellConditionedL2(k)-k.Problem.Spec.L2, 0)
	c.centreAt(start)
	return c
}

// recentre moves the proximal term's centre to x, the Design's point just certified
// with that gap. It halves κ if the loss accounts for less than half of the gap, since
// the proximal term then causes the rest. The shard is left at the point that
// results, with x's intercept.
func (c *conjugate) recentre(x []float64, gap float64) {
	if c.proxWeight == 0 {
		return
	}
	if c.lossGap(nil) < gap/2 {
		c.proxWeight /= 2
	}
	c.centreAt(x)
	x = append(c.point()[:c.Penalised()], x[c.Penalised():]...)
	c.Shard.MoveTo(c.Local, c.Design().ToProblem(x))
}

// centreAt recomputes step, curvature, v and x from the slopes, for that centre.
func (c *conjugate) centreAt(centre []float64) {
	k := c.rowSlopes
	c.step = 1 / (k.Problem.Spec.L2 + c.proxWeight)
	c.v = make([]float64, len(k.Index))
	sparse.Axpy(c.v, c.proxWeight*c.step, centre)
	for i, theta := range k.theta {
		row := c.row(i)
		square := float64(row.Len())
		if !row.AllOnes() {
			square = sparse.Dot(row.Values(nil), row.Values(nil))
		}
		c.curvature[i] = square * c.step
		if theta != 0 {
			row.AddTo(c.v, -k.weight[i]*theta*c.step)
		}
	}
	c.x = c.v
	if k.Problem.L1 > 0 || k.Problem.Spec.NonNegative {
		rest := *k.Problem
		rest.Spec.L2 = 0
		c.withoutL2 = rest.RegulariserOn(k.Index)
		c.x = slices.Clone(c.v)
		c.withoutL2.Prox(c.x, c.step)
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
	row.AddTo(c.v, -change*c.step)
	if c.withoutL2 == nil {
		return
	}
	lo, hi := 0, 0
	for _, k := range row.Rows() {
		if int(k) >= hi {
			lo, hi = c.withoutL2.Block(int(k))
			copy(c.x[lo:hi], c.v[lo:hi])
			c.withoutL2.ProxBlock(c.x[lo:hi], lo, c.step)
			c.Shard.Work += int64(4 * (hi - lo))
		}
	}
}

// point returns a copy of x.
func (c *conjugate) point() []float64 { return slices.Clone(c.x) }

// wellConditionedL2 returns the l2 at which the rows' mean condition number is maxCondition.
func wellConditionedL2(k *rowSlopes) float64 {
	design, squared := k.Design(), make([]float64, len(k.weight))
	for i, w := range k.weight {
		squared[i] = w * w
	}
	sum := 0.0
	for _, column := range design.Columns[:k.Penalised()] {
		sum += design.SumOfSquares(column, squared)
		k.Shard.Work += int64(column.Len())
	}
	return sum / (maxCondition * k.residualScale())
}
