package coordinate

import (
	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/shard"
)

// rowWork is the cost of gathering one row and taking its slope, in the units of shard.Shard.Work.
const rowWork = 10

// rows evaluates the loss on the rows of one column, gathered into a batch.
type rows struct {
	shard *shard.Shard
	batch loss.Batch
	slope [][]float64
}

func newRows(s *shard.Shard) rows {
	r := rows{shard: s}
	r.batch = loss.Batch{Score: r.byOutput(), Target: make([]float64, len(s.Target)), Weight: make([]float64, len(s.Target))}
	r.slope = r.byOutput()
	return r
}

func (r *rows) byOutput() [][]float64 {
	vectors := make([][]float64, r.shard.Problem.Outputs)
	for k := range vectors {
		vectors[k] = make([]float64, len(r.shard.Target))
	}
	return vectors
}

// slopes returns, by output, the weighted slopes of the listed rows at the scores
// base + by·extra; extra may be nil. They are valid until the next call.
func (r *rows) slopes(list []uint32, base [][]float64, by float64, extra [][]float64) [][]float64 {
	b, s, n := &r.batch, r.shard, len(list)
	b.Target, b.Weight = b.Target[:n], b.Weight[:n]
	for e, i := range list {
		b.Target[e], b.Weight[e] = s.Target[i], s.Weight[i]
	}
	for output, from := range base {
		score := b.Score[output][:n]
		b.Score[output], r.slope[output] = score, r.slope[output][:n]
		if extra == nil {
			for e, i := range list {
				score[e] = from[i]
			}
			continue
		}
		more := extra[output]
		for e, i := range list {
			score[e] = from[i] + by*more[i]
		}
	}
	s.Problem.Loss.Eval(*b, r.slope)
	s.Work += int64(rowWork * n * len(base))
	return r.slope
}
