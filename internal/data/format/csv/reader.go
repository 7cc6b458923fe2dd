package csv

import (
	"fmt"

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

	emptyRows, comments diag.LineCount // skipped in all the files so far
}

func newReader(c format.Config) format.Reader {
	return &reader{config: c, builder: tabular.NewBuilder(c)}
}

// Read implements [format.Reader].
func (r *reader) Read(text *source.File) error {
	f, err := open(text, r.config, r.builder)
	if err != nil || f.width == 0 {
		return err
	}
	if err := r.builder.StartFile(f.columns()); err != nil {
		return err
	}
	for k, mark := range f.decimalMarks(r.config.Decimal, r.builder.Target()) {
		// Semicolons separate cells in the countries where the comma is the decimal mark.
		r.builder.SetNumberStyle(k, tabular.NumberStyle{Mark: mark, CommaIsUsual: f.delimiter == ';'})
	}
	f.skippedEmptyRows, f.skippedComments = r.emptyRows, r.comments
	err = f.eachRow(func(rec record) error { return r.builder.AddRow(tabular.Row{Line: rec.line, Text: rec.cells}) })
	r.emptyRows, r.comments = f.skippedEmptyRows, f.skippedComments
	return err
}

// Finish implements [format.Reader].
func (r *reader) Finish() (data.Contents, error) {
	var notes []string
	if e := r.emptyRows; e.Count > 0 {
		notes = append(notes, fmt.Sprintf("empty rows skipped, which get no prediction: %d, the first at %s; under Input.Missing=zero or mean, one that has all its cells and data below it is predicted", e.Count, e.First))
	}
	if c := r.comments; c.Count > 0 {
		notes = append(notes, fmt.Sprintf("lines in the table skipped as comments, for a # and another number of cells: %d, the first at %s", c.Count, c.First))
	}
	return r.builder.Finish(notes)
}
