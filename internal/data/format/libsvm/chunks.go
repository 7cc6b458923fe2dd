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

	rows    sparse.CSR
	labels  []float64
	words   *column.Dictionary // the words that labels refers to
	origins diag.Origins
	lines   int   // the number of lines parsed without error
	err     error // the error in the line after those
}

// parseChunks runs the parsers in parallel. It returns the chunks in order, at least up to
// the first that has either kind of error.
func parseChunks(queue *source.Queue, parsers []*parser) []*parsedChunk {
	byParser := make([][]*parsedChunk, len(parsers))
	var stopped atomic.Bool
	parallel.For(len(parsers), len(parsers), func(_, k int) {
		for p := parsers[k]; !stopped.Load(); {
			chunk := new(parsedChunk)
			p.text, chunk.number, chunk.readErr = queue.Take(p.text)
			if chunk.readErr == nil {
				p.parse(chunk)
			}
			if chunk.readErr != nil || chunk.err != nil {
				stopped.Store(true)
			}
			byParser[k] = append(byParser[k], chunk)
		}
	})
	chunks := slices.Concat(byParser...)
	slices.SortFunc(chunks, func(a, b *parsedChunk) int { return cmp.Compare(a.number, b.number) })
	return chunks
}
