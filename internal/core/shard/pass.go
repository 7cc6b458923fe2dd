package shard

import (
	"sync"
	"sync/atomic"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// chunkRows fixes the order in which losses are summed.
	chunkRows = 2048
	// lossWork is the cost of one row's loss in units of Shard.Work.
	lossWork = 8
	// threadedEntries is the size of matrix below which threads cost more than they save.
	threadedEntries = 1 << 17
	// Threads take the rows' chunks, and the columns, in this many pieces each.
	// Columns differ more in cost, so they need smaller pieces to even out.
	chunkPieces, columnPieces = 4, 16
)

// chunk is a run of rows and what was last summed over them.
type chunk struct {
	loss.Batch
	slope [][]float64
	loss  float64
}

func rows(vectors [][]float64, lo, hi int) [][]float64 {
	cut := make([][]float64, len(vectors))
	for k, v := range vectors {
		cut[k] = v[lo:hi]
	}
	return cut
}

func (s *Shard) makeChunks() {
	s.chunks = nil
	for lo := 0; lo < len(s.Target); lo += chunkRows {
		hi := min(lo+chunkRows, len(s.Target))
		batch := loss.Batch{Score: rows(s.score, lo, hi), Target: s.Target[lo:hi], Weight: s.Weight[lo:hi]}
		if s.multiplier != nil {
			batch.Multiplier = s.multiplier[lo:hi]
		}
		s.chunks = append(s.chunks, chunk{Batch: batch, slope: rows(s.slope, lo, hi)})
	}
}

// parallelFor calls do on runs that together cover 0 up to n. It makes about that many pieces for each thread.
func (s *Shard) parallelFor(n, pieces int, do func(lo, hi int)) {
	if s.threads == 1 || s.matrix.Entries() < threadedEntries {
		do(0, n)
		return
	}
	size := n/(s.threads*pieces) + 1
	var next atomic.Int64
	take := func() {
		for {
			lo := int(next.Add(int64(size))) - size
			if lo >= n {
				return
			}
			do(lo, min(lo+size, n))
		}
	}
	var threads sync.WaitGroup
	for range s.threads - 1 {
		threads.Go(take)
	}
	take()
	threads.Wait()
}

// multiply sets the scores to those of the point that is x[k] at local[k] and zero elsewhere.
func (s *Shard) multiply(score [][]float64, local []Local, x []float64) {
	clear(s.offset)
	for k, at := range local {
		if at == Absent || x[k] == 0 {
			continue
		}
		c, output := s.Split(at)
		if c == s.features {
			s.offset[output] += x[k]
			continue
		}
		entries, centre, scale := s.Column(c)
		s.offset[output] -= centre * scale * x[k]
		s.Work += int64(entries.Len()) + 2
	}
	s.parallelFor(len(s.Target), 1, func(lo, hi int) {
		for output, offset := range s.offset {
			for i := range score[output][lo:hi] {
				score[output][lo+i] = offset
			}
		}
		for k, at := range local {
			c, output := s.Split(at)
			if at == Absent || x[k] == 0 || c == s.features {
				continue
			}
			entries, _, scale := s.Column(c)
			if hi-lo < len(s.Target) {
				entries = entries.Within(lo, hi)
			}
			entries.AddTo(score[output], scale*x[k])
		}
	})
}

// MoveTo makes the point that is x[k] at local[k], and zero elsewhere, the
// current one, and returns the mean loss there. It reads only the columns where
// x is not zero.
func (s *Shard) MoveTo(local []Local, x []float64) float64 {
	s.multiply(s.score, local, x)
	s.scoreError = s.roundingOfScores(local, x)
	s.parallelFor(len(s.chunks), chunkPieces, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			c := &s.chunks[k]
			c.loss = s.loss.Eval(c.Batch, c.slope)
		}
	})
	s.Work += int64(lossWork * len(s.Target) * len(s.score))
	s.sumSlopes()
	return s.meanLoss()
}

func (s *Shard) meanLoss() float64 {
	sum := 0.0
	for k := range s.chunks {
		sum += s.chunks[k].loss
	}
	return sum
}

func (s *Shard) sumSlopes() {
	if s.Problem.Intercept {
		for output, slope := range s.slope {
			s.slopeSum[output] = sparse.Total(slope)
		}
	}
}

// product returns one column's product with v, which is by output and row, and the
// entries read for it. sums holds the sums of v; they matter only with an intercept.
func (s *Shard) product(local Local, v [][]float64, sums []float64) (float64, int) {
	if local == Absent {
		return 0, 0
	}
	c, output := s.Split(local)
	if c == s.features {
		return sums[output], 0
	}
	entries, centre, scale := s.Column(c)
	return scale * (entries.Dot(v[output]) - centre*sums[output]), entries.Len()
}

// products sets out[k] to the product of local[k]'s column with v, and returns its work.
func (s *Shard) products(out []float64, local []Local, v [][]float64) int64 {
	sums := make([]float64, len(v))
	for output := range v {
		if s.Problem.Intercept {
			sums[output] = sparse.Total(v[output])
		}
	}
	var work atomic.Int64
	s.parallelFor(len(local), columnPieces, func(lo, hi int) {
		read := 2 * (hi - lo)
		for k := lo; k < hi; k++ {
			value, entries := s.product(local[k], v, sums)
			out[k] = value
			read += entries
		}
		work.Add(int64(read))
	})
	return work.Load()
}

// Gradient sets g[k] to the mean loss's derivative by local[k] at the current
// point. It reads only those columns.
func (s *Shard) Gradient(g []float64, local []Local) { s.Work += s.products(g, local, s.slope) }

// FullGradient is Gradient on every local coordinate.
func (s *Shard) FullGradient(g []float64) {
	s.parallelFor(s.Len(), columnPieces, func(lo, hi int) {
		if s.source == nil && s.Problem.Outputs == 1 && lo < s.features {
			s.matrix.Dots(g, lo, min(hi, s.features), s.slope[0])
			lo = min(hi, s.features)
		}
		for local := Local(lo); local < Local(hi); local++ {
			g[local], _ = s.product(local, s.slope, s.slopeSum)
		}
	})
	s.Work += int64(s.matrix.Entries()*s.Problem.Outputs + 2*s.Len())
}

// Scores returns the rows' scores at the current point, for a loss with one
// output. They are valid until the point moves.
func (s *Shard) Scores() []float64 { return s.score[0] }

// SetSlopes gives each row the slope theta[i] in place of its loss's derivative,
// until the point moves. It is for a piecewise linear loss, whose derivative is
// no guide to the optimum.
func (s *Shard) SetSlopes(theta []float64) {
	for i, w := range s.Weight {
		s.slope[0][i] = w * theta[i]
	}
	s.Work += int64(len(theta))
	s.sumSlopes()
}
