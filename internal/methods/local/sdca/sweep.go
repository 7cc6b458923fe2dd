package sdca

import (
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// A row lags if its share of the gap is over lagFactor times the mean. The rows that lag are
	// updated again and again, up to maxRepeats times, for at most repeatShare of an epoch's updates.
	lagFactor, repeatShare, maxRepeats = 8, 0.25, 50
	// Rows are fetched about aheadEntries before their turn, which covers the latency of
	// memory. That is at least minAhead rows, and at most maxAhead.
	aheadEntries, minAhead, maxAhead = 300, 2, 8
)

// sweeper is the state of the passes over the rows.
type sweeper struct {
	// active lists the rows that an epoch updates, and lagging those that it repeats.
	active, lagging []int32
	// These are by place in the list last updated; see scalar.ascend. The gaps are weighted.
	gaps, margins []float64
	// violation is the largest of the last epoch. A row with a larger margin becomes inactive.
	violation float64

	// ahead is how many rows before its turn one is fetched.
	ahead int
	// z and change are buffers, by output.
	z, change []float64
}

func newSweeper(d *design) sweeper {
	n := len(d.rows)
	return sweeper{
		active: make([]int32, 0, n), gaps: make([]float64, n), margins: make([]float64, n),
		ahead: max(minAhead, min(aheadEntries*n/(d.entries+1), maxAhead)),
		z:     make([]float64, d.outputs), change: make([]float64, d.outputs),
	}
}

// sweep updates each active row once, and those that lag several times more. A few nearly
// equal rows would otherwise set the pace for all. It returns the sum of the rows' gaps.
func (s *solver) sweep() (gap float64) {
	gap, violation := s.update(s.active)
	updated := len(s.active)
	kept, limit := s.active[:0], lagFactor*gap/float64(updated)
	s.lagging = s.lagging[:0]
	for k, i := range s.active {
		if s.gaps[k] > limit {
			s.lagging = append(s.lagging, i)
		}
		if s.margins[k] <= s.violation {
			kept = append(kept, i)
		}
	}
	s.active, s.violation = kept, violation
	if len(s.lagging) > 0 {
		for range min(int(repeatShare*float64(updated))/len(s.lagging), maxRepeats) {
			s.update(s.lagging)
		}
	}
	return gap
}

// update shuffles the list and updates its rows. It returns the sum of their gaps, and their largest violation.
func (s *solver) update(list []int32) (gap, violation float64) {
	s.random.Shuffle(len(list), func(a, b int) { list[a], list[b] = list[b], list[a] })
	one, _ := s.conjugate.(scalar)
	read := 0
	for k, i := range list {
		if k+2*s.ahead < len(list) {
			s.rows[list[k+s.ahead]].Prefetch(&s.rows[list[k+2*s.ahead]].Row)
		}
		r := &s.rows[i]
		read += r.Len()
		var rowGap, margin float64
		if one == nil {
			rowGap = s.updateSlopes(r, s.slopes(int(i)))
			read += r.Len()
		} else {
			before := r.theta[0]
			rowGap, margin = one.ascend(r, s.score(r), s.curvature(r))
			if r.theta[0] != before {
				s.moveOne(r, r.theta[0]-before)
				read += r.Len()
			}
		}
		s.gaps[k], s.margins[k] = r.weight*rowGap, margin
		gap += s.gaps[k]
		if -margin > violation {
			violation = -margin
		}
	}
	s.shard.Work += int64((read + local.UpdateWork*len(list)) * s.outputs)
	return gap, violation
}

// updateSlopes updates a row that has several, and returns about the gap that it had.
func (s *solver) updateSlopes(r *row, theta []float64) float64 {
	r.Dots(s.z, s.x)
	sparse.Axpy(s.z, 1, s.intercept)
	copy(s.change, theta)
	gap := s.conjugate.(*multinomial).ascend(theta, s.z, r.target, s.curvature(r))
	for k, slope := range theta {
		s.change[k] = slope - s.change[k]
	}
	s.move(r, s.change)
	return gap
}

// chooseActive chooses the active rows anew, from them all, by the scores of the last certificate.
// If the point is about to jump, every row that has weight is active.
func (s *solver) chooseActive(jumps bool) {
	s.violation = 0
	for i := range s.rows {
		if r := &s.rows[i]; r.weight > 0 {
			margin := s.conjugate.margin(r.theta[0], s.scores[0][i], r.target)
			s.margins[i], s.violation = margin, max(s.violation, -margin)
		}
	}
	s.active = s.active[:0]
	for i := range s.rows {
		if s.shard.Weight[i] > 0 && (jumps || s.margins[i] <= s.violation) {
			s.active = append(s.active, int32(i))
		}
	}
	s.shard.Work += int64(4 * len(s.rows))
}
