package shard

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/sparse"
)

// GapStats returns the shard's part of the certificate at the current point.
// For a piecewise linear loss, the dual point is that of SetSlopes.
func (s *Shard) GapStats() problem.GapStats {
	e := problem.GapStats{Loss: s.meanLoss(), SlopeSquare: s.slopeSquare(), ScoreError: s.scoreError, Unsmoothed: s.unsmoothedStats()}
	for k := range s.chunks {
		e.FenchelYoung.Add(loss.Bound(s.loss, s.chunks[k].Batch, s.chunks[k].slope), 1)
	}
	s.Work += int64(lossWork * len(s.Target) * len(s.slope))
	if s.Problem.HasFree() {
		e.ColumnSquare = s.largestColumnSquare()
		s.freeMoments(&e)
	}
	return e
}

// slopeSquare returns the mean of the squares of the rows' slopes.
func (s *Shard) slopeSquare() (sum float64) {
	for _, slope := range s.slope {
		for i, w := range s.Weight {
			if w > 0 {
				sum += slope[i] * slope[i] / w
			}
		}
	}
	return sum
}

// freeMoments fills in the statistics along the free directions.
func (s *Shard) freeMoments(e *problem.GapStats) {
	var rooted [][]float64 // each direction's t, times the root of the row's weight
	var along [][]float64
	for _, direction := range s.Problem.FreeDirections() {
		_, output := s.Problem.Split(direction[0])
		t := slices.Clone(s.slope[output])
		if !s.Problem.IsIntercept(direction[0]) {
			if along == nil {
				along = s.byOutput()
			}
			s.multiply(along, s.Locate(nil, direction), slices.Repeat([]float64{1}, len(direction)))
			for i := range t {
				t[i] *= along[output][i]
			}
		}
		sum, largest := sparse.Total(t), 0.0
		for i, w := range s.Weight {
			if w > 0 {
				largest = max(largest, math.Abs(t[i])/w)
				t[i] /= math.Sqrt(w)
			}
		}
		rooted = append(rooted, t)
		e.Sum, e.Max = append(e.Sum, sum), append(e.Max, largest)
		for _, other := range rooted {
			e.Gram = append(e.Gram, sparse.Dot(t, other))
		}
		s.Work += int64(len(t) * len(rooted))
	}
}

func (s *Shard) largestColumnSquare() float64 {
	if s.columnSquare < 0 {
		s.columnSquare = 0
		for c := range s.features {
			if s.Problem.IsLargeColumn(s.position[c]) {
				continue
			}
			entries, centre, scale := s.Column(c)
			mean, variance := entries.Moments(s.Weight, s.weightSum())
			s.columnSquare = max(s.columnSquare, scale*scale*(variance+(mean-centre)*(mean-centre)))
		}
		s.Work += int64(2 * s.matrix.Entries())
	}
	return s.columnSquare
}

// Certify returns the certificate of the dense point x for the problem p, whose
// full regulariser is r, when this shard holds all the rows. It makes x current.
func (s *Shard) Certify(p *problem.Problem, r *problem.Regulariser, x []float64) problem.Certificate {
	local := s.Locate(nil, p.All())
	g := make([]float64, len(x))
	s.MoveTo(local, x)
	s.Gradient(g, local)
	return p.Certify(r, x, problem.Gradient{Value: g}, s.GapStats())
}

// roundingOfScores estimates the error of a typical score when a model file holds
// the point that is x[k] at local[k]. It matters when large terms cancel, as those
// of a column far from zero and of the intercept do.
func (s *Shard) roundingOfScores(local []Local, x []float64) float64 {
	size := math.Abs(s.Problem.Offset)
	for k, at := range local {
		c, _ := s.Split(at)
		switch {
		case at == Absent || x[k] == 0:
		case c == s.features:
			size += math.Abs(x[k])
		default:
			size += math.Abs(x[k]) * s.termSize(c)
		}
	}
	if !(size > 0 && size < math.MaxFloat64) {
		return 0
	}
	return math.Ldexp(1, math.Ilogb(math.Sqrt2*unitRounding*size))
}

// termSize returns the size of what a unit coefficient of column c adds to a typical score, and to the intercept.
func (s *Shard) termSize(c int) float64 {
	size := 0.0
	if entries := s.entries(c); 2*entries.Len() > len(s.Weight) {
		median, _ := s.typical(entries)
		size = math.Abs(median)
	}
	if s.scale == nil {
		return size
	}
	return s.scale[c] * (size + math.Abs(s.centre[c]))
}
