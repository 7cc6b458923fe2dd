package coordinate

import (
	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/shard"
)

// rowWork is the cost of gathering one row and taking its slope, in the units of shard.Shard.Work.
const rowWork = 10

// rowEvaluator evaluates the loss on the rows of one column, gathered into a batch.
type rowEvaluator struct {
	shard *shard.Shard
	batch loss.Batch
	slope [][]float64
}

func newRowEvaluator(s *shard.Shard) rowEvaluator {
	r := rowEvaluator{shard: s}
	r.batch = loss.Batch{Score: r.byOutput(), Target: make([]float64, len(s.Target)), Weight: make([]float64, len(s.Target))}
	r.slope = r.byOutput()
	return r
}

// byOutput returns a zero for each output and row.
func (r *rowEvaluator) byOutput() [][]float64 {
	vectors := make([][]float64, r.shard.Problem.Outputs)
	for k := range vectors {
		vectors[k] = make([]float64, len(r.shard.Target))
	}
	return vectors
}

// slopes returns, by output, the weighted slopes of the listed rows at the scores
// base + scale·extra; extra may be nil. They are valid until the next call.
func (r *rowEvaluator) slopes(rows []uint32, base [][]float64, scale float64, extra [][]float64) [][]float64 {
	b, s, n := &r.batch, r.shard, len(rows)
	b.Target, b.Weight = b.Target[:n], b.Weight[:n]
	for e, i := range rows {
		b.Target[e], b.Weight[e] = s.Target[i], s.Weight[i]
	}
	for output, from := range base {
		score := b.Score[output][:n]
		b.Score[output] = score
		r.slope[output] = r.slope[output][:n]
		if extra == nil {
			for e, i := range rows {
				score[e] = from[i]
			}
			continue
		}
		more := extra[output]
		for e, i := range rows {
			score[e] = from[i] + scale*more[i]
		}
	}
	s.Problem.Loss.Eval(*b, r.slope)
	s.Work += int64(rowWork * n * len(base))
	return r.slope
}
