package shard

import (
	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/problem"
)

// Smooth replaces a piecewise linear loss with loss.Smoothed of that width. This is
// one step of the method of multipliers: each row's multiplier becomes its slope,
// under the last smoothing, at the point that is x[k] at local[k]. It leaves no current point.
func (s *Shard) Smooth(width float64, local []Local, x []float64) {
	if s.multiplier == nil {
		s.multiplier = make([]float64, len(s.Target))
		s.makeChunks()
	} else {
		s.MoveTo(local, x)
		for i, w := range s.Weight {
			if w > 0 {
				s.multiplier[i] = s.slope[0][i] / w
			}
		}
	}
	s.loss = loss.Smoothed(s.Problem.Loss.(loss.PiecewiseLinear), width)
	s.Version++
}

// Unsmooth undoes Smooth, and forgets the multipliers.
func (s *Shard) Unsmooth() {
	if s.multiplier != nil {
		s.loss, s.multiplier = s.Problem.Loss, nil
		s.makeChunks()
		s.Version++
	}
}

// unsmoothedStats returns the statistics of the problem's own loss at the current
// point and slopes, or nil unless that loss has been smoothed.
func (s *Shard) unsmoothedStats() *problem.UnsmoothedStats {
	if s.multiplier == nil {
		return nil
	}
	batch := loss.Batch{Score: s.score, Target: s.Target, Weight: s.Weight}
	s.Work += int64(2 * lossWork * len(s.Target))
	return &problem.UnsmoothedStats{Loss: s.Problem.Loss.Eval(batch, s.byOutput()), FenchelYoung: loss.Bound(s.Problem.Loss, batch, s.slope)}
}
