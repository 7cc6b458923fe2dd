package nonsmooth

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

type sdca struct {
	*conjugate
	start     []float64 // until the first epoch, the point to certify, if one was given
	active    []activeRow
	violation float64 // the largest residual of a row that moved in the last epoch
}

// activeRow holds together all that an update reads: rows come in random order, so
// each array that is looked up costs a cache miss.
type activeRow struct {
	number                      int
	entries                     sparse.Column
	target, theta, lo, hi, step float64
}

// NewSDCA returns stochastic dual coordinate ascent (Shalev-Shwartz and Zhang,
// 2013), in its proximal form where the penalty has more than l2. It needs an l2
// and no intercept. Between certificates it skips the rows that have settled.
func NewSDCA(t *local.Task) local.Solver {
	k := newRowSlopes(t)
	start, _ := k.warmStart()
	return &sdca{conjugate: newConjugate(k, start), start: start}
}

// Certify implements local.Solver. It chooses the active rows anew, from them all.
func (s *sdca) Certify() ([]float64, problem.Certificate) {
	x := s.start
	if x == nil {
		x = s.x
	}
	c := s.certify(x)
	if s.start == nil {
		s.recentre(x, c.Gap)
	}
	s.violation = s.maxViolation()
	s.active = s.active[:0]
	for _, i := range s.rowsWithin(s.violation) {
		s.active = append(s.active, activeRow{i, s.row(i), s.target[i], s.theta[i], s.lo[i], s.hi[i], 1 / (s.weight[i]*s.curvature[i] + minCurvature)})
	}
	return x, c
}

// Epoch implements local.Solver. A settled row becomes inactive once its margin
// exceeds the largest violation of the last epoch.
func (s *sdca) Epoch() {
	s.start = nil
	s.Random.Shuffle(len(s.active), func(a, b int) { s.active[a], s.active[b] = s.active[b], s.active[a] })
	kept := s.active[:0]
	violation := 0.0
	for _, row := range s.active {
		residual := row.entries.Dot(s.x) - row.target
		s.Shard.Work += int64(row.entries.Len()) + local.UpdateWork
		if theta := clip(row.theta+row.step*residual, row.lo, row.hi); theta != row.theta {
			s.add(row.entries, s.weight[row.number]*(theta-row.theta))
			row.theta = theta
			s.theta[row.number] = theta
			violation = max(violation, math.Abs(residual))
		} else if math.Abs(residual) > s.violation {
			continue
		}
		kept = append(kept, row)
	}
	s.active = kept
	s.violation = violation
}
