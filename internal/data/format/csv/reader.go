package csv

import (
	"fmt"
	"io"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/format"
	"github.com/spyglass/spyglass/internal/data/format/tabular"
	"github.com/spyglass/spyglass/internal/data/source"
)

// A reader passes the rows of CSV files to a builder.
type reader struct {
	config  format.Config
	builder *tabular.Builder
	rounds  *rounds

	emptyRows, comments diag.LineCount // skipped in all the files so far
}

func newReader(c format.Config) format.Reader {
	builder := tabular.NewBuilder(c)
	return &reader{config: c, builder: builder, rounds: newRounds(builder)}
}

// Read implements [format.Reader].
func (r *reader) Read(text *source.File) error {
	f, err := r.start(text)
	if f == nil {
		return err
	}
	if r.config.ChunkBytes == 0 {
		f.queue.SetSize(f.chunkBytes())
	}
	if err := r.rounds.read(f, text.Progress); err != io.EOF {
		return err
	}
	r.emptyRows, r.comments = f.skippedEmptyRows, f.skippedComments
	return nil
}

// start opens a file, and readies the builder for its rows. It returns nil if it has none, or with an error.
func (r *reader) start(text *source.File) (*file, error) {
	f, err := open(text, r.config, r.builder)
	if err != nil || f.width == 0 {
		return nil, err
	}
	if err := r.builder.StartFile(f.columns()); err != nil {
		return nil, err
	}
	for k, mark := range f.decimalMarks(r.config.Decimal, r.builder.Target()) {
		// Semicolons separate cells in the countries where the comma is the decimal mark.
		r.builder.SetNumberStyle(k, tabular.NumberStyle{Mark: mark, CommaIsUsual: f.delimiter == ';'})
	}
	f.skippedEmptyRows, f.skippedComments = r.emptyRows, r.comments
	return f, nil
}

// Finish implements [format.Reader].
func (r *reader) Finish() (data.Contents, error) {
	r.rounds = nil // its buffers are garbage from here on
	var notes []string
	if e := r.emptyRows; e.Count > 0 {
		notes = append(notes, fmt.Sprintf("empty rows skipped, which get no prediction: %d, the first at %s; under Input.Missing=zero or mean, one that has all its cells and data below it is predicted", e.Count, e.First))
	}
	if c := r.comments; c.Count > 0 {
		notes = append(notes, fmt.Sprintf("lines in the table skipped as comments, for a # and another number of cells: %d, the first at %s", c.Count, c.First))
	}
	return r.builder.Finish(notes)
}
