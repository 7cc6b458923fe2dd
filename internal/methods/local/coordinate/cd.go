package coordinate

import (
	"cmp"
	"slices"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
)

// The orders in which cd takes the blocks.
const (
	Cyclic   = "cyclic"
	Shuffled = "shuffled"
	Random   = "random"
	KinkHalf = "kink-half"
)

// cd keeps each row's slope up to date, so a block that does not move costs one
// reading of its columns.
type cd struct {
	descent
	order string
	x     []float64 // the Design's point
	// score and slope, the residuals, are by output and row. Under a quadratic loss
	// the slopes are linear in x, so they are updated directly and the scores are not.
	score, slope [][]float64
	quadratic    bool

	gradient, next []float64
	// support is kept for KinkHalf: the blocks that began the epoch non-zero, or have no l1.
	support []local.Block
}

// NewCD returns proximal coordinate descent with residual updates and Gap Safe
// screening (Fercoq, "A generic coordinate descent solver for nonsmooth convex
// optimization", 2.2, 6.1 and 6.3).
func NewCD(t *local.Task) local.Solver { return newCD(t, cmp.Or(t.Request.Order, Shuffled)) }

// NewRandomCD is NewCD with blocks drawn uniformly, whatever the task's order.
func NewRandomCD(t *local.Task) local.Solver { return newCD(t, Random) }

func newCD(t *local.Task, order string) *cd {
	s := &cd{descent: newDescent(t), order: order, quadratic: t.Problem.Loss.Traits().Quadratic}
	s.x = s.FromProblem(t.Start())
	s.gradient, s.next = make([]float64, len(s.x)), make([]float64, len(s.x))
	return s
}

// Certify implements local.Solver. It also clears the rounding errors that the residuals have accumulated.
func (s *cd) Certify() ([]float64, problem.Certificate) {
	x := s.ToProblem(s.x)
	c := s.Task.Certify(x, nil)
	s.screen(x, c)
	s.recomputeResiduals()
	return x, c
}

// recomputeResiduals computes the residuals from x.
func (s *cd) recomputeResiduals() {
	s.score = s.scoresOf(s.x)
	s.slope = s.evaluator.byOutput()
	s.Problem.Loss.Eval(loss.Batch{Score: s.score, Target: s.Shard.Target, Weight: s.Shard.Weight}, s.slope)
}

// Epoch implements local.Solver.
func (s *cd) Epoch() {
	n := len(s.active)
	s.support = s.support[:0]
	switch s.order {
	case Shuffled:
		s.Random.Shuffle(n, func(a, b int) { s.active[a], s.active[b] = s.active[b], s.active[a] })
	case KinkHalf:
		for _, b := range s.active {
			if s.Regulariser.Threshold(b.Lo) == 0 || !local.IsZero(s.x[b.Lo:b.Hi]) {
				s.support = append(s.support, b)
			}
		}
	}
	for draw := range n {
		s.update(s.pick(draw))
	}
}

// pick returns the block for that draw of an epoch. Under KinkHalf, half of the
// draws are from the support, which is where the penalty has no kink.
func (s *cd) pick(draw int) local.Block {
	switch {
	case s.order == Cyclic || s.order == Shuffled:
		return s.active[draw]
	case len(s.support) > 0 && s.Random.IntN(2) == 0:
		return s.support[s.Random.IntN(len(s.support))]
	}
	return s.active[s.Random.IntN(len(s.active))]
}

// update takes a proximal gradient step in one block.
func (s *cd) update(b local.Block) {
	outputs := len(s.slope)
	for k := b.Lo; k < b.Hi; k++ {
		s.gradient[k] = s.Columns[k].Dot(s.slope[k%outputs])
		s.Shard.Work += int64(s.Columns[k].Len()) + local.UpdateWork
	}
	x, next := s.x[b.Lo:b.Hi], s.next[b.Lo:b.Hi]
	s.Regulariser.StepBlock(next, x, s.gradient[b.Lo:b.Hi], s.curvature[b.Lo:b.Hi], b.Lo)
	if slices.Equal(next, x) {
		return
	}
	// The outputs of one feature share its rows, whose slopes are recomputed once for them all.
	stale := false
	for k := b.Lo; k < b.Hi; k++ {
		if change := s.next[k] - s.x[k]; change != 0 {
			s.updateResiduals(k, change)
			s.x[k] = s.next[k]
			stale = !s.quadratic
		}
		if stale && (k+1 == b.Hi || (k+1)%outputs == 0) {
			s.updateSlopes(s.Columns[k].Rows())
			stale = false
		}
	}
}

// updateResiduals updates the residuals for a change at place k.
func (s *cd) updateResiduals(k int, change float64) {
	column := s.Columns[k]
	s.Shard.Work += int64(column.Len())
	if !s.quadratic {
		column.AddTo(s.score[k%len(s.score)], change)
		return
	}
	slope, weight := s.slope[0], s.Shard.Weight
	for e, value := range s.Values(column) {
		i := column.Rows()[e]
		slope[i] += change * value * weight[i]
	}
}

// updateSlopes recomputes the slopes of the listed rows.
func (s *cd) updateSlopes(rows []uint32) {
	for output, fresh := range s.evaluator.slopes(rows, s.score, 0, nil) {
		slope := s.slope[output]
		for e, i := range rows {
			slope[i] = fresh[e]
		}
	}
}
