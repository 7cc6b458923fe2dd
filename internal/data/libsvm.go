package data

import (
	"io"
	"runtime"
	"sync"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/sparse"
	"github.com/spyglass/spyglass/internal/usage"
)

// A libsvmReader parses LIBSVM files on every core, a chunk at a time, so the text
// is never held whole. Its parsers take turns to claim the next chunk. They read
// a plain file's chunks at the same time; of a stream, one decompresses while the
// others parse.
type libsvmReader struct {
	Reader
	parsers []*parser
	pieces  []*piece
}

// A piece is a parsed chunk. Its rows and lines count from the chunk's start.
type piece struct {
	rows    sparse.Rows
	labels  []float64
	words   *column.Dictionary // of the parser that made the labels
	origins diag.Origins
	lines   int   // read in full
	err     error // in the line after those
}

func newLIBSVMReader(r Reader) *libsvmReader {
	l := &libsvmReader{Reader: r, parsers: make([]*parser, runtime.GOMAXPROCS(0))}
	for i := range l.parsers {
		l.parsers[i] = &parser{spellings: column.Spellings{}, labelsOptional: r.Trained != nil, countOnly: r.countOnly}
	}
	return l
}

func (l *libsvmReader) read(f *source.File) error {
	chunks := l.chunker(f)
	ranges := f.Ranges(chunks.Size, chunks.MaxLine)
	parsers := l.parsers
	if _, whole := f.Head(); whole && l.chunkBytes == 0 {
		parsers = parsers[:1]
	}
	var (
		turn      sync.Mutex // guards chunks, ranges and the three below
		pieces    []*piece
		failed    bool
		streamErr error
	)
	work := func(p *parser) {
		for last := new(piece); ; {
			turn.Lock()
			failed = failed || last.err != nil
			var unread *io.SectionReader
			switch {
			case failed || streamErr != nil:
			case ranges != nil:
				unread, streamErr = ranges.Next()
			default:
				p.text, streamErr = chunks.Next(p.text)
			}
			if failed || streamErr != nil {
				turn.Unlock()
				return
			}
			last = new(piece)
			pieces = append(pieces, last)
			turn.Unlock()
			if unread != nil {
				p.text, last.err = source.ReadRange(unread, p.text)
			}
			if last.err == nil {
				p.parse(last)
			}
		}
	}
	var group sync.WaitGroup
	for _, p := range parsers[1:] {
		group.Go(func() { work(p) })
	}
	work(parsers[0])
	group.Wait()

	line := 1
	for _, p := range pieces {
		if p.err != nil {
			return usage.Errorf("%s:%d: %w", f.Name, line+p.lines, p.err)
		}
		for i := range p.origins {
			p.origins[i].File = f.Name
			p.origins[i].Line += line
		}
		line += p.lines
	}
	if streamErr != io.EOF {
		return streamError(streamErr, f.Name, line)
	}
	l.pieces = append(l.pieces, pieces...)
	return nil
}

func (l *libsvmReader) finish() (*Table, error) {
	t := &Table{spellings: column.Spellings{}}
	for _, p := range l.pieces {
		for _, o := range p.origins {
			o.Row += t.rows
			t.origins.Add(o)
		}
		if t.rows += len(p.labels); p.rows.Len() > 0 {
			t.blocks = append(t.blocks, p.rows)
		}
	}
	for _, p := range l.parsers {
		for value, text := range p.spellings {
			t.spellings.Add(value, text)
		}
	}
	var words column.Dictionary
	cells, unlabelled := make([]float64, 0, t.rows), 0
	for _, p := range l.pieces {
		for _, cell := range p.labels {
			if w := column.WordIndex(cell); w >= 0 {
				text, guessed := wordText([]byte(p.words.Words[w]))
				if guessed && t.notes == nil {
					t.notes = []string{diag.EncodingNote(t.location(len(cells)), text)}
				}
				cell = words.Add(text)
			} else if column.IsMissing(cell) {
				unlabelled++
			}
			cells = append(cells, cell)
		}
	}
	if unlabelled < t.rows {
		t.labels = column.Column{Cells: cells, Words: words.Words}
	}
	if l.Trained != nil {
		return t, nil
	}
	if row := t.labels.ResolveKind(t.spellings.Format); row >= 0 {
		return nil, usage.Errorf("%s: the label %s is a word among numeric labels; correct it, or start the line with # if it is not data",
			t.location(row), diag.Quote(t.labels.Text(cells[row])))
	}
	return t, nil
}
