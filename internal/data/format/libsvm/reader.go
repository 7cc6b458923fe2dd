package libsvm

import (
	"fmt"
	"io"
	"runtime"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/format"
	"github.com/spyglass/spyglass/internal/data/source"
)

// A reader parses LIBSVM files on every core. It works a chunk at a time, so a file's
// text is never in memory all at once.
type reader struct {
	config  format.Config
	parsers []*parser      // one for each core
	chunks  []*parsedChunk // of all the files so far, in order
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
		return "Input.Target"
	case o.Weight != "":
		return "Input.Weight"
	case len(o.Ignore) > 0:
		return "Input.Ignore"
	case len(o.Categorical) > 0:
		return "Input.Categorical"
	}
	return ""
}

// Read implements [format.Reader].
func (r *reader) Read(f *source.File) error {
	if flag := columnFlag(r.config.Options); flag != "" {
		return usage.Errorf("%s: %s names a CSV column, but this is LIBSVM data; drop the flag (Input.RowWeights=FILE gives weights), or pass Input.Format=csv", f.Name, flag)
	}
	parsers := r.parsers
	if _, whole := f.Head(); whole && r.config.ChunkBytes == 0 {
		parsers = parsers[:1] // the file is one chunk
	}
	// Only after parsing is it known on which line of the file each chunk starts.
	line := 1
	for _, chunk := range parseChunks(f.Queue(r.config.ChunkBytes), parsers) {
		switch {
		case chunk.readErr == io.EOF:
			return nil
		case chunk.readErr != nil:
			return source.LineError(chunk.readErr, f.Name, line)
		case chunk.err != nil:
			return usage.Errorf("%s:%d: %w", f.Name, line+chunk.lines, chunk.err)
		}
		for i := range chunk.origins {
			chunk.origins[i].File = f.Name
			chunk.origins[i].Line += line
		}
		line += chunk.lines
		r.chunks = append(r.chunks, chunk)
	}
	return nil
}

// Finish implements [format.Reader].
func (r *reader) Finish() (data.Contents, error) {
	t := data.Contents{Spellings: column.Spellings{}}
	for _, chunk := range r.chunks {
		for _, o := range chunk.origins {
			o.Row += t.Rows
			t.Origins.Add(o)
		}
		t.Rows += len(chunk.labels)
		if chunk.rows.Len() > 0 {
			t.Blocks = append(t.Blocks, chunk.rows)
		}
	}
	r.mergeLabels(&t)
	// A blank line may be meant as a row that has neither label nor features.
	if gaps := t.Origins.Gaps(); r.config.Predicting && gaps.Count > 0 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("blank or comment lines skipped between rows, which get no prediction: %d, the first at %s", gaps.Count, gaps.First))
	}
	if r.config.Trained != nil {
		return t, nil
	}
	if row := t.Labels.ResolveKind(t.Spellings.Format); row >= 0 {
		return data.Contents{}, usage.Errorf("%s: the label %s is a word among numeric labels; correct it, or start the line with # if it is not data",
			t.Origins.Location(row), diag.Quote(t.Labels.Text(t.Labels.Cells[row])))
	}
	return t, nil
}

// mergeLabels joins the labels of all the chunks into t.Labels. Each parser numbered the
// words in its own order, so they are numbered again.
func (r *reader) mergeLabels(t *data.Contents) {
	for _, p := range r.parsers {
		for value, text := range p.spellings {
			t.Spellings.Add(value, text)
		}
	}
	var words column.Dictionary
	cells, unlabelled := make([]float64, 0, t.Rows), 0
	for _, chunk := range r.chunks {
		for _, cell := range chunk.labels {
			if w := column.WordIndex(cell); w >= 0 {
				text, guessed := source.NormalText([]byte(chunk.words.Words[w]))
				if guessed && t.Warnings == nil {
					t.Warnings = []string{diag.EncodingNote(t.Origins.Location(len(cells)), text)}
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
}
