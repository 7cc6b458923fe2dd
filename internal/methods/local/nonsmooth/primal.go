package nonsmooth

import (
	"cmp"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// nearly is the share of its threshold from which a block's pull puts it in play.
	nearly = 0.8
	// leastNew blocks may come into play at once, or as many as are not zero.
	leastNew = 32
	// leastSpare settled rows stay in play, and sparePerVariable more for each variable.
	leastSpare       = 64
	sparePerVariable = 2
)

// primal is pdcd on the problem itself: g is the penalty and h the loss.
//
// The steps of algorithm 1 shrink with the number of entries in play, and at the
// optimum only about as many rows lie on the kink as there are coefficients. So
// each certificate leaves out the blocks that are firmly zero, and the rows that
// are far from the kink; the loss of those rows is linear, and becomes f.
type primal struct {
	*kinks
	design *local.Design
	x      []float64 // the Design's point
	run    *restarter
	// rows and blocks are those in play. Of the rows, spare are settled.
	rows   []int
	blocks []local.Block
	spare  int
	// last is the state at the last certificate.
	last struct {
		x, theta, score []float64
		problem.Certificate
	}
}

func newPrimal(k *kinks) *primal {
	x, ok := k.resume()
	if !ok {
		x, _ = k.null()
	}
	return &primal{kinks: k, design: k.Design(), x: k.Design().FromProblem(x), spare: len(k.theta)}
}

// Epoch implements local.Solver.
func (s *primal) Epoch() { s.run.epoch() }

// Certify implements local.Solver. It also chooses what is in play.
func (s *primal) Certify() ([]float64, problem.Certificate) {
	if s.run != nil {
		best, _ := s.run.best()
		for at, k := range s.run.name {
			s.x[k] = best.x[at]
		}
		s.takeSlopes(s.rows, best.y)
	}
	x := s.design.ToProblem(s.x)
	c := s.certify(x)
	latest, stale := c, s.run == nil
	if !stale {
		spill := s.mismatch(s.rows)
		stale = spill > 0
		if spill > 0.25*s.last.Gap {
			// Rows left out have crossed the kink in earnest, so the program misled.
			s.spare = min(4*s.spare, len(s.theta))
			if c.Objective > s.last.Objective {
				copy(s.x, s.last.x)
				copy(s.theta, s.last.theta)
				latest = s.certify(s.design.ToProblem(s.x))
			}
		} else {
			s.spare = max(s.spare/2, s.withinReach(), leastSpare+sparePerVariable*len(s.run.name))
		}
	}
	rows := s.within(s.widthFor(s.spare))
	blocks, missed := s.chooseBlocks()
	if stale || missed || 3*len(rows)*len(blocks) < 2*len(s.rows)*len(s.blocks) {
		s.build(rows, blocks)
	}
	last := &s.last
	last.x, last.theta, last.Certificate = append(last.x[:0], s.x...), append(last.theta[:0], s.theta...), latest
	last.score = append(last.score[:0], s.Shard.Scores()...)
	return x, c
}

// withinReach counts the settled rows that twice the typical move since the last
// certificate would take across the kink.
func (s *primal) withinReach() int {
	square, count := 0.0, 0
	for i, z := range s.Shard.Scores() {
		square += s.weight[i] * (z - s.last.score[i]) * (z - s.last.score[i])
	}
	for i, w := range s.weight {
		if margin := s.margin(i); w > 0 && margin > 0 && margin*margin < 4*square {
			count++
		}
	}
	return count
}

// chooseBlocks returns the blocks that are not zero and the most strongly pulled
// of the others. It reports whether one that is out of play should leave zero.
func (s *primal) chooseBlocks() (blocks []local.Block, missed bool) {
	type candidate struct {
		local.Block
		pull float64
	}
	var candidates []candidate
	byPlace := func(a, b local.Block) int { return cmp.Compare(a.Lo, b.Lo) }
	for _, b := range s.Blocks {
		threshold := s.Regulariser.Threshold(b.Lo)
		if threshold == 0 || !s.Problem.Penalty.Traits().Thresholds || !local.IsZero(s.x[b.Lo:b.Hi]) {
			blocks = append(blocks, b)
		} else if pull := s.Regulariser.GradientNorm(s.Gradient, b.Lo) / threshold; pull >= nearly {
			candidates = append(candidates, candidate{b, pull})
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.pull, a.pull) })
	for _, c := range candidates[:min(len(candidates), max(leastNew, len(blocks)))] {
		_, known := slices.BinarySearchFunc(s.blocks, c.Block, byPlace)
		blocks, missed = append(blocks, c.Block), missed || !known && c.pull > 1
	}
	slices.SortFunc(blocks, byPlace)
	s.Shard.Work += int64(4 * len(s.x))
	return blocks, missed
}

// build makes the program for those rows and blocks, at the current point.
func (s *primal) build(rows []int, blocks []local.Block) {
	f := make(linear, len(s.x))
	p := &program{task: s.Task, f: f, g: s.Regulariser, even: !s.Problem.Penalty.Traits().Thresholds}
	// A typical residual then takes a slope across its interval in about an epoch.
	p.balance = 1 / s.size()
	if s.run != nil {
		p.balance = s.run.balance
	}
	number, y, share := make([]uint32, len(s.theta)), make([]float64, len(rows)), 0.0
	for j, i := range rows {
		w := s.weight[i]
		p.h = append(p.h, ramp{lo: w * s.lo[i], hi: w * s.hi[i], offset: s.target[i], reach: w})
		number[i], y[j], share = uint32(j+1), w*s.theta[i], share+w
	}
	var x []float64
	for _, b := range blocks {
		p.blocks = append(p.blocks, local.Block{Lo: len(x), Hi: len(x) + b.Hi - b.Lo})
		for k := b.Lo; k < b.Hi; k++ {
			whole, square := s.design.Columns[k], 0.0
			var keptRows []uint32
			var keptValues []float64
			for e, value := range s.design.Values(whole) {
				i := whole.Rows()[e]
				square += s.weight[i] * value * value
				if number[i] == 0 {
					f[k] += s.weight[i] * s.theta[i] * value
				} else {
					keptRows, keptValues = append(keptRows, number[i]-1), append(keptValues, value)
				}
			}
			// A column with no row in play must still take steps of a sensible length.
			p.least = append(p.least, 0.1*min(share, 1-share)*square)
			p.name, p.columns, x = append(p.name, k), append(p.columns, sparse.NewColumn(keptRows, keptValues)), append(x, s.x[k])
			s.Shard.Work += int64(3 * whole.Len())
		}
	}
	p.curvature = make([]float64, len(x))
	s.rows, s.blocks, s.run = rows, blocks, newRestarter(p, x, y, s.size())
}
