package libsvm

import (
	"io"
	"sync"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/sparse"
)

// A parsedChunk is the rows of one chunk of text. Its rows and lines are numbered from
// 0 at the start of the chunk.
type parsedChunk struct {
	rows    sparse.CSR
	labels  []float64
	words   *column.Dictionary // the words that labels refers to
	origins diag.Origins
	lines   int   // the number of lines parsed without error
	err     error // the error in the line after those
}

// A chunkQueue hands out the chunks of one file, in order, to parsers that run in parallel.
//
// If the file is seekable, only the search for a chunk's end happens under the lock,
// and each parser reads its own chunk. A stream is read under the lock, so one parser
// decompresses while the others parse.
type chunkQueue struct {
	mu          sync.Mutex // guards all the fields
	stream      source.Chunker
	ranges      *source.Ranges // nil unless the file is seekable
	chunks      []*parsedChunk // those handed out
	chunkFailed bool           // some chunk has an error, so later ones are not needed
	readErr     error          // io.EOF after the last chunk
}

func newChunkQueue(f *source.File, chunkBytes int) *chunkQueue {
	stream := f.Chunker(chunkBytes)
	return &chunkQueue{stream: stream, ranges: f.Ranges(stream.Size, stream.MaxLine)}
}

// parseWith parses chunks with p, until the file ends or some parser meets an error.
func (q *chunkQueue) parseWith(p *parser) {
	for {
		chunk, unread := q.next(p)
		if chunk == nil {
			return
		}
		if unread != nil {
			p.text, chunk.err = source.ReadRange(unread, p.text)
		}
		if chunk.err == nil {
			p.parse(chunk)
		}
		if chunk.err != nil {
			q.mu.Lock()
			q.chunkFailed = true
			q.mu.Unlock()
			return
		}
	}
}

// next returns an empty result for the next chunk, or nil if there is no more to parse.
// The chunk's text is in unread if the file is seekable, and otherwise in p.text.
func (q *chunkQueue) next(p *parser) (chunk *parsedChunk, unread *io.SectionReader) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.chunkFailed || q.readErr != nil {
		return nil, nil
	}
	if q.ranges != nil {
		unread, q.readErr = q.ranges.Next()
	} else {
		p.text, q.readErr = q.stream.Next(p.text)
	}
	if q.readErr != nil {
		return nil, nil
	}
	chunk = new(parsedChunk)
	q.chunks = append(q.chunks, chunk)
	return chunk, unread
}
