package libsvm

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/spyglass/spyglass/internal/base/parallel"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/sparse"
)

// A parsedChunk is the rows of one chunk of text. Its rows and lines are numbered from
// 0 at the start of the chunk.
type parsedChunk struct {
	number  int   // in its file
	readErr error // in place of the text; io.EOF after the last chunk

	chunkEntries
	labels  []float64
	words   *column.Dictionary // the words that labels refers to
	origins diag.Origins
	lines   int   // the number of lines parsed without error
	err     error // the error in the line after those
}

// chunkEntries is the features of a chunk. Once a dense table has taken them, its buffers can serve another.
type chunkEntries struct {
	rows sparse.CSR
	// If isDense, matrix has a value for each of the dense table's features, row after row.
	isDense          bool
	matrix, expanded []float64
}

// parseChunks runs the parsers in parallel on up to limit chunks. It returns the chunks in
// order, at least up to the first that has either kind of error.
func (r *reader) parseChunks(queue *source.Queue, parsers []*parser, limit int) []*parsedChunk {
	byParser := make([][]*parsedChunk, len(parsers))
	var taken atomic.Int64
	var stopped atomic.Bool
	parallel.For(len(parsers), len(parsers), func(_, k int) {
		for p := parsers[k]; !stopped.Load(); {
			slot := int(taken.Add(1)) - 1
			if slot >= limit {
				return
			}
			chunk := new(parsedChunk)
			if slot < len(r.spare) {
				chunk.chunkEntries = r.spare[slot]
			}
			p.text, chunk.number, chunk.readErr = queue.Take(p.text)
			if chunk.readErr == nil {
				p.parse(chunk, r.dense != nil)
			}
			if chunk.readErr != nil || chunk.err != nil {
				stopped.Store(true)
			} else if r.dense != nil {
				r.dense.expand(chunk)
			}
			byParser[k] = append(byParser[k], chunk)
		}
	})
	r.spare = r.spare[min(limit, len(r.spare)):]
	chunks := slices.Concat(byParser...)
	slices.SortFunc(chunks, func(a, b *parsedChunk) int { return cmp.Compare(a.number, b.number) })
	return chunks
}
