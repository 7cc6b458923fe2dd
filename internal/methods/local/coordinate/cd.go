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
	// score and slope are by output and row. Under the squared loss the slopes
	// are linear in x, and are kept without the scores.
	score, slope [][]float64
	linear       bool

	gradient, next []float64
	moving         []local.Block
}

// NewCD returns proximal coordinate descent with residual updates and Gap Safe
// screening (Fercoq, "A generic coordinate descent solver for nonsmooth convex
// optimization", 2.2, 6.1 and 6.3).
func NewCD(t *local.Task) local.Solver { return newCD(t, cmp.Or(t.Request.Order, Shuffled)) }

// NewRandomCD is NewCD with blocks drawn uniformly, whatever the task's order.
func NewRandomCD(t *local.Task) local.Solver { return newCD(t, Random) }

func newCD(t *local.Task, order string) *cd {
	s := &cd{descent: newDescent(t), order: order, linear: t.Problem.Loss.Traits().Quadratic}
	s.x = s.Enter(t.Start())
	s.gradient, s.next = make([]float64, len(s.x)), make([]float64, len(s.x))
	return s
}

// Certify implements local.Solver. It also rids the residuals of gathered rounding.
func (s *cd) Certify() ([]float64, problem.Certificate) {
	x := s.Leave(s.x)
	c := s.Task.Certify(x, nil)
	s.screen(x, c)
	s.refresh()
	return x, c
}

// refresh computes the residuals from x.
func (s *cd) refresh() {
	s.score, s.slope = s.scoresOf(s.x), s.rows.byOutput()
	s.Problem.Loss.Eval(loss.Batch{Score: s.score, Target: s.Shard.Target, Weight: s.Shard.Weight}, s.slope)
}

// Epoch implements local.Solver.
func (s *cd) Epoch() {
	n := len(s.live)
	s.moving = s.moving[:0]
	switch s.order {
	case Shuffled:
		s.Random.Shuffle(n, func(a, b int) { s.live[a], s.live[b] = s.live[b], s.live[a] })
	case KinkHalf:
		for _, b := range s.live {
			if s.Regulariser.Threshold(b.Lo) == 0 || !local.IsZero(s.x[b.Lo:b.Hi]) {
				s.moving = append(s.moving, b)
			}
		}
	}
	for turn := range n {
		s.update(s.pick(turn))
	}
}

// pick returns the block for that turn of an epoch. Under KinkHalf, half of the
// draws are among the blocks that began the epoch away from the penalty's kink.
func (s *cd) pick(turn int) local.Block {
	switch {
	case s.order == Cyclic || s.order == Shuffled:
		return s.live[turn]
	case len(s.moving) > 0 && s.Random.IntN(2) == 0:
		return s.moving[s.Random.IntN(len(s.moving))]
	}
	return s.live[s.Random.IntN(len(s.live))]
}

func (s *cd) update(b local.Block) {
	outputs := len(s.slope)
	for k := b.Lo; k < b.Hi; k++ {
		s.gradient[k] = s.Columns[k].Dot(s.slope[k%outputs])
		s.Shard.Work += int64(s.Columns[k].Len()) + 16
	}
	x, next := s.x[b.Lo:b.Hi], s.next[b.Lo:b.Hi]
	s.Regulariser.StepBlock(next, x, s.gradient[b.Lo:b.Hi], s.curvature[b.Lo:b.Hi], b.Lo)
	if slices.Equal(next, x) {
		return
	}
	// The outputs of one feature share its rows, whose slopes are renewed once.
	stale := false
	for k := b.Lo; k < b.Hi; k++ {
		if change := s.next[k] - s.x[k]; change != 0 {
			s.move(k, change)
			s.x[k], stale = s.next[k], !s.linear
		}
		if stale && (k+1 == b.Hi || (k+1)%outputs == 0) {
			s.renew(s.Columns[k].Rows())
			stale = false
		}
	}
}

// move updates the residuals for a change at place k.
func (s *cd) move(k int, change float64) {
	column := s.Columns[k]
	s.Shard.Work += int64(column.Len())
	if !s.linear {
		column.AddTo(s.score[k%len(s.score)], change)
		return
	}
	slope, weight := s.slope[0], s.Shard.Weight
	for e, value := range s.Values(column) {
		i := column.Rows()[e]
		slope[i] += change * value * weight[i]
	}
}

// renew recomputes the slopes of the listed rows.
func (s *cd) renew(list []uint32) {
	for output, fresh := range s.rows.slopes(list, s.score, 0, nil) {
		slope := s.slope[output]
		for e, i := range list {
			slope[i] = fresh[e]
		}
	}
}
