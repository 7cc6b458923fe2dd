package libsvm

import (
	"fmt"
	"io"
	"runtime"
	"sync"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/format"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/sparse"
	"github.com/spyglass/spyglass/internal/usage"
)

// A reader parses LIBSVM files on every core, a chunk at a time, so the text
// is never held whole. Its parsers take turns to claim the next chunk. They read
// a plain file's chunks at the same time; of a stream, one decompresses while the
// others parse.
type reader struct {
	config  format.Config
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

func newReader(c format.Config) format.Reader {
	r := &reader{config: c, parsers: make([]*parser, runtime.GOMAXPROCS(0))}
	for i := range r.parsers {
		r.parsers[i] = &parser{spellings: column.Spellings{}, labelsOptional: c.Trained != nil, countOnly: c.CountOnly}
	}
	return r
}

// columnFlag returns a flag in use that makes sense only for named columns, or "".
func columnFlag(o data.Options) string {
	switch {
	case o.Target != "":
		return "--target"
	case o.Weight != "":
		return "--weight"
	case len(o.Ignore) > 0:
		return "--ignore"
	case len(o.Categorical) > 0:
		return "--categorical"
	}
	return ""
}

// Read implements [format.Reader].
func (r *reader) Read(f *source.File) error {
	if flag := columnFlag(r.config.Options); flag != "" {
		return usage.Errorf("%s: %s names a CSV column, but this is LIBSVM data; drop the flag (--row-weights FILE gives weights), or pass --input-format csv", f.Name, flag)
	}
	chunks := f.Chunker(r.config.ChunkBytes)
	ranges := f.Ranges(chunks.Size, chunks.MaxLine)
	parsers := r.parsers
	if _, whole := f.Head(); whole && r.config.ChunkBytes == 0 {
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
		return source.LineError(streamErr, f.Name, line)
	}
	r.pieces = append(r.pieces, pieces...)
	return nil
}

// Finish implements [format.Reader].
func (r *reader) Finish() (data.Contents, error) {
	t := data.Contents{Spellings: column.Spellings{}}
	for _, p := range r.pieces {
		for _, o := range p.origins {
			o.Row += t.Rows
			t.Origins.Add(o)
		}
		if t.Rows += len(p.labels); p.rows.Len() > 0 {
			t.Blocks = append(t.Blocks, p.rows)
		}
	}
	for _, p := range r.parsers {
		for value, text := range p.spellings {
			t.Spellings.Add(value, text)
		}
	}
	var words column.Dictionary
	cells, unlabelled := make([]float64, 0, t.Rows), 0
	for _, p := range r.pieces {
		for _, cell := range p.labels {
			if w := column.WordIndex(cell); w >= 0 {
				text, guessed := source.NormalText([]byte(p.words.Words[w]))
				if guessed && t.Notes == nil {
					t.Notes = []string{diag.EncodingNote(t.Origins.Location(len(cells)), text)}
				}
				cell = words.Add(text)
			} else if column.IsMissing(cell) {
				unlabelled++
			}
			cells = append(cells, cell)
		}
	}
	if unlabelled < t.Rows {
		t.Labels = column.Column{Cells: cells, Words: words.Words}
	}
	// A blank line may be meant as a row that has neither label nor features.
	if gaps := t.Origins.Gaps(); r.config.Predicting && gaps.Count > 0 {
		t.Notes = append(t.Notes, fmt.Sprintf("blank or comment lines skipped between rows, which get no prediction: %d, the first at %s", gaps.Count, gaps.First))
	}
	if r.config.Trained != nil {
		return t, nil
	}
	if row := t.Labels.ResolveKind(t.Spellings.Format); row >= 0 {
		return data.Contents{}, usage.Errorf("%s: the label %s is a word among numeric labels; correct it, or start the line with # if it is not data",
			t.Origins.Location(row), diag.Quote(t.Labels.Text(cells[row])))
	}
	return t, nil
}
