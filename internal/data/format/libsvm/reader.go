package libsvm

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/format"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/sparse"
)

// A reader parses LIBSVM files on every core. It works a chunk at a time, so a file's
// text is never in memory all at once.
type reader struct {
	config  format.Config
	parsers []*parser      // one for each core
	chunks  []*parsedChunk // of all the files so far, in order

	// decided says that the first rows have been seen. If they were dense, then dense has the
	// features of all the chunks, until some are not. Those of the chunks before are then in earlier.
	decided bool
	dense   *denseTable
	earlier sparse.CSR
	spare   []chunkEntries
}

func newReader(c format.Config) format.Reader {
	// Prediction goes by rows.
	r := &reader{config: c, decided: c.CountOnly || c.Trained != nil, parsers: make([]*parser, runtime.GOMAXPROCS(0))}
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
	queue, line := f.Queue(r.config.ChunkBytes), 1
	for {
		chunks := r.parseChunks(queue, parsers, r.roundChunks())
		// Only after parsing is it known on which line of the file each chunk starts.
		for k, chunk := range chunks {
			switch {
			case chunk.readErr == io.EOF:
				return r.add(chunks[:k], f, line)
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
		}
		if err := r.add(chunks, f, line); err != nil {
			return err
		}
	}
}

// roundChunks returns how many chunks to parse before they are added.
func (r *reader) roundChunks() int {
	switch {
	case !r.decided:
		return len(r.parsers)
	case r.dense != nil:
		return r.dense.roundChunks(float64(r.dense.rows) / float64(len(r.chunks)))
	}
	return math.MaxInt
}

// add adds chunks that have no errors. They are of that file, and end above that line.
func (r *reader) add(chunks []*parsedChunk, f *source.File, line int) error {
	r.chunks = append(r.chunks, chunks...)
	if k := slices.IndexFunc(chunks, func(c *parsedChunk) bool { return len(c.labels) > 0 }); k >= 0 && !r.decided {
		r.decided, r.dense = true, newDenseTable(chunks[k].rows)
		for i := 0; r.dense != nil && i < len(chunks); i++ {
			r.dense.expand(chunks[i])
		}
	}
	if r.dense == nil {
		return nil
	}
	if slices.ContainsFunc(chunks, func(c *parsedChunk) bool { return !c.isDense }) {
		r.earlier, r.dense, r.spare = r.dense.Matrix(len(r.parsers)).CSR(), nil, nil
		return nil
	}
	if err := r.dense.add(chunks, f.Progress.Share(0)); err != nil {
		return source.LineError(err, f.Name, line)
	}
	for _, c := range chunks {
		r.spare = append(r.spare, c.chunkEntries)
		c.chunkEntries = chunkEntries{}
	}
	return nil
}

// Finish implements [format.Reader].
func (r *reader) Finish() (data.Contents, error) {
	t := data.Contents{Spellings: column.Spellings{}}
	if r.dense != nil {
		t.Dense = new(r.dense.Dense)
	} else if r.earlier.Len() > 0 {
		t.Blocks = []sparse.CSR{r.earlier}
	}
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
