package nonsmooth

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

type sdca struct {
	*conjugate
	start []float64 // until the first epoch, the point to certify, if one was given
	live  []liveRow
	miss  float64 // the largest residual of a row that moved in the last epoch
}

// liveRow has together all that an update reads: rows come in random order, so
// each array that is looked up costs a cache miss.
type liveRow struct {
	number                      int
	entries                     sparse.Column
	target, theta, lo, hi, step float64
}

// NewSDCA returns stochastic dual coordinate ascent (Shalev-Shwartz and Zhang,
// 2013), in its proximal form where the penalty has more than l2. It needs an l2
// and no intercept. Between certificates it passes over the rows whose slopes
// have settled.
func NewSDCA(t *local.Task) local.Solver {
	k := newKinks(t)
	start, _ := k.resume()
	return &sdca{conjugate: newConjugate(k, start), start: start}
}

// Certify implements local.Solver. It brings back any row that was wrongly passed over.
func (s *sdca) Certify() ([]float64, problem.Certificate) {
	x := s.start
	if x == nil {
		x = s.x
	}
	c := s.certify(x)
	if s.start == nil {
		s.follow(x, c.Gap)
	}
	s.miss, s.live = s.worstMiss(), s.live[:0]
	for _, i := range s.within(s.miss) {
		s.live = append(s.live, liveRow{i, s.row(i), s.target[i], s.theta[i], s.lo[i], s.hi[i], 1 / (s.weight[i]*s.curvature[i] + flat)})
	}
	return x, c
}

// Epoch implements local.Solver. A row leaves play once it is farther on the
// right side of the kink than any was on the wrong side in the last epoch.
func (s *sdca) Epoch() {
	s.start = nil
	s.Random.Shuffle(len(s.live), func(a, b int) { s.live[a], s.live[b] = s.live[b], s.live[a] })
	kept, miss := s.live[:0], 0.0
	for _, row := range s.live {
		residual := row.entries.Dot(s.x) - row.target
		s.Shard.Work += int64(row.entries.Len()) + 16
		if theta := clip(row.theta+row.step*residual, row.lo, row.hi); theta != row.theta {
			s.add(row.entries, s.weight[row.number]*(theta-row.theta))
			row.theta, s.theta[row.number], miss = theta, theta, max(miss, math.Abs(residual))
		} else if math.Abs(residual) > s.miss {
			continue
		}
		kept = append(kept, row)
	}
	s.live, s.miss = kept, miss
}
