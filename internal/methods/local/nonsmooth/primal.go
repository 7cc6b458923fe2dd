package nonsmooth

import (
	"cmp"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// A zero block may become active once its gradient norm is candidateRatio of its
	// threshold, so that it is usually active before it has to leave zero.
	candidateRatio = 0.8
	// At most max(minNewBlocks, the support's size) zero blocks are active, which lets
	// the support double from one certificate to the next.
	minNewBlocks = 32
	// Spare rows are settled rows that stay active because they may reach the kink.
	// There are at least minSpare, plus sparePerVariable for each variable, since
	// about one row for each variable ends on the kink.
	minSpare         = 64
	sparePerVariable = 2
	// If the inactive rows add more than maxInactiveGap of the last gap, the program
	// was a poor model of the problem, and the spare rows are multiplied by spareGrowth.
	// Otherwise they may be halved.
	maxInactiveGap = 0.25
	spareGrowth    = 4
	// A rebuild loses the mean of the iterates. So it is done for speed alone only if it
	// shrinks rows × blocks to less than shrunkSize/fullSize of what it was.
	shrunkSize, fullSize = 2, 3
	// minColumnShare scales the part of a whole column's norm that always counts toward
	// its step size. It keeps the step finite for a column that has no active row.
	minColumnShare = 0.1
)

// primal is pdcd on the problem itself: g is the penalty and h the loss.
//
// The steps of algorithm 1 shrink with the number of active entries, and at the
// optimum only about as many rows lie on the kink as there are coefficients. So
// each certificate deactivates the zero blocks whose gradient is small, and the rows
// that are far from the kink; the loss of those rows is linear, and becomes f.
type primal struct {
	*rowSlopes
	design    *local.Design
	x         []float64 // the Design's point
	restarter *restarter
	// rows and blocks are the active ones. spare is how many settled rows to keep active.
	rows   []int
	blocks []local.Block
	spare  int
	// last is the state at the last certificate.
	last struct {
		x, theta, score []float64
		problem.Certificate
	}
}

func newPrimal(k *rowSlopes) *primal {
	x, ok := k.warmStart()
	if !ok {
		x, _ = k.nullModel()
	}
	return &primal{rowSlopes: k, design: k.Design(), x: k.Design().FromProblem(x), spare: len(k.theta)}
}

// Epoch implements local.Solver.
func (s *primal) Epoch() { s.restarter.epoch() }

// Certify implements local.Solver. It also chooses the active rows and blocks.
func (s *primal) Certify() ([]float64, problem.Certificate) {
	if s.restarter != nil {
		best, _ := s.restarter.best()
		for at, k := range s.restarter.id {
			s.x[k] = best.x[at]
		}
		s.setFromAlpha(s.rows, best.y)
	}
	x := s.design.ToProblem(s.x)
	c := s.certify(x)
	latest := c // the certificate of s.x, which may yet go back to the last point
	rebuild := s.restarter == nil
	if !rebuild {
		inactiveGap := s.lossGap(s.rows)
		rebuild = inactiveGap > 0 // some inactive row has crossed the kink
		if inactiveGap > maxInactiveGap*s.last.Gap {
			s.spare = min(spareGrowth*s.spare, len(s.theta))
			if c.Objective > s.last.Objective {
				copy(s.x, s.last.x)
				copy(s.theta, s.last.theta)
				latest = s.certify(s.design.ToProblem(s.x))
			}
		} else {
			s.spare = max(s.spare/2, s.countMayCross(), minSpare+sparePerVariable*len(s.restarter.id))
		}
	}
	rows := s.rowsWithin(s.marginIncluding(s.spare))
	blocks, newViolator := s.chooseBlocks()
	if rebuild || newViolator || fullSize*len(rows)*len(blocks) < shrunkSize*len(s.rows)*len(s.blocks) {
		s.build(rows, blocks)
	}
	s.last.x = append(s.last.x[:0], s.x...)
	s.last.theta = append(s.last.theta[:0], s.theta...)
	s.last.score = append(s.last.score[:0], s.Shard.Scores()...)
	s.last.Certificate = latest
	return x, c
}

// countMayCross counts the settled rows whose margin is less than twice the root mean
// square change of the scores since the last certificate.
func (s *primal) countMayCross() int {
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

// chooseBlocks returns the blocks that are not zero and, of the others, those with
// the largest gradient norms. It reports whether it has chosen a violator that was inactive.
func (s *primal) chooseBlocks() (blocks []local.Block, newViolator bool) {
	type candidate struct {
		local.Block
		ratio float64 // its gradient norm over its threshold
	}
	var candidates []candidate
	byPlace := func(a, b local.Block) int { return cmp.Compare(a.Lo, b.Lo) }
	for _, b := range s.Blocks {
		threshold := s.Regulariser.Threshold(b.Lo)
		if threshold == 0 || !s.Problem.Penalty.Traits().Thresholds || !local.IsZero(s.x[b.Lo:b.Hi]) {
			blocks = append(blocks, b)
		} else if ratio := s.Regulariser.GradientNorm(s.Gradient, b.Lo) / threshold; ratio >= candidateRatio {
			candidates = append(candidates, candidate{b, ratio})
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.ratio, a.ratio) })
	for _, c := range candidates[:min(len(candidates), max(minNewBlocks, len(blocks)))] {
		_, wasActive := slices.BinarySearchFunc(s.blocks, c.Block, byPlace)
		blocks = append(blocks, c.Block)
		newViolator = newViolator || !wasActive && c.ratio > 1
	}
	slices.SortFunc(blocks, byPlace)
	s.Shard.Work += int64(4 * len(s.x))
	return blocks, newViolator
}

// build makes the program for those rows and blocks, at the current point.
func (s *primal) build(rows []int, blocks []local.Block) {
	f := make(linear, len(s.x))
	p := &program{task: s.Task, f: f, g: s.Regulariser, sharedStep: !s.Problem.Penalty.Traits().Thresholds}
	// At this weight a typical residual takes a slope across its interval in about an epoch.
	p.primalWeight = 1 / s.residualScale()
	if s.restarter != nil {
		p.primalWeight = s.restarter.primalWeight
	}
	activeNumber := make([]uint32, len(s.theta)) // each row's number in h, from 1; 0 if it is inactive
	y := make([]float64, len(rows))
	share := 0.0 // the weight of the active rows
	for j, i := range rows {
		w := s.weight[i]
		p.h = append(p.h, piecewiseLinear{lo: w * s.lo[i], hi: w * s.hi[i], offset: s.target[i], dualStep: w})
		activeNumber[i] = uint32(j + 1)
		y[j] = w * s.theta[i]
		share += w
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
				if activeNumber[i] == 0 {
					f[k] += s.weight[i] * s.theta[i] * value
				} else {
					keptRows = append(keptRows, activeNumber[i]-1)
					keptValues = append(keptValues, value)
				}
			}
			p.minNormSquare = append(p.minNormSquare, minColumnShare*min(share, 1-share)*square)
			p.id = append(p.id, k)
			p.columns = append(p.columns, sparse.NewColumn(keptRows, keptValues))
			x = append(x, s.x[k])
			s.Shard.Work += int64(3 * whole.Len())
		}
	}
	p.curvature = make([]float64, len(x))
	s.rows, s.blocks = rows, blocks
	s.restarter = newRestarter(p, x, y, s.residualScale())
}
