// Package tabular builds a table from files that have named columns, whatever
// their format. It gives each column its role (feature, target, weight or
// ignored), decides whether it is numeric or text, and handles missing cells.
//
// A format finds the header and the cells. For each file it calls
// [Builder.StartFile], and then [Builder.AddRow] for each row. After the last
// file it calls [Builder.Finish].
package tabular

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/format"
	"github.com/spyglass/spyglass/internal/data/number"
)

// A Builder gathers the rows of one or more files into columns.
type Builder struct {
	config   format.Config
	contents data.Contents

	// The first file defines the columns.
	firstFile string
	names     []string
	columns   []*columnBuilder
	layout    data.Layout

	file          currentFile
	droppedRows   int // under Input.Missing=drop
	encodingNoted bool
}

// currentFile is the state of the file whose rows are being added.
type currentFile struct {
	name    string
	columns []*columnBuilder // the column for each cell of a row

	// A file may not have both of these.
	hasLegacyText bool // words that are not valid UTF-8
	hasUTF8Text   bool // words that are valid UTF-8, and not ASCII
}

// NewBuilder returns a Builder that has no columns yet.
func NewBuilder(c format.Config) *Builder {
	if c.Trained != nil {
		c.Missing = cmp.Or(c.Missing, c.Trained.Missing)
	}
	return &Builder{config: c, contents: data.Contents{Spellings: column.Spellings{}}}
}

// FillsMissing reports whether a missing feature is replaced, by zero or by the mean.
func (b *Builder) FillsMissing() bool {
	return b.config.Missing == "zero" || b.config.Missing == "mean"
}

func (b *Builder) notef(format string, args ...any) {
	b.contents.Choices = append(b.contents.Choices, fmt.Sprintf(format, args...))
}

func (b *Builder) warnf(format string, args ...any) {
	b.contents.Warnings = append(b.contents.Warnings, fmt.Sprintf(format, args...))
}

// noteEncoding tells the user, once, that the encoding of some text was guessed.
func (b *Builder) noteEncoding(location, text string) {
	if !b.encodingNoted {
		b.encodingNoted = true
		b.warnf("%s", diag.EncodingNote(location, text))
	}
}

// Finish returns the rows of all the files. skipped holds the format's warnings of
// the lines that it did not pass on; they follow the warning of dropped rows.
func (b *Builder) Finish(skipped []string) (data.Contents, error) {
	t := &b.contents
	t.Frame = &data.Frame{Layout: b.layout}
	if b.FillsMissing() {
		t.Frame.Missing = b.config.Missing
	}
	if b.droppedRows > 0 {
		b.warnf("rows dropped for a missing cell: %d of %d", b.droppedRows, b.droppedRows+t.Rows)
	}
	t.Warnings = append(t.Warnings, skipped...)
	for _, c := range b.columns {
		built, err := b.finishColumn(c)
		if err != nil {
			return data.Contents{}, err
		}
		switch c.role {
		case featureRole:
			t.Frame.Features = append(t.Frame.Features, built)
		case weightRole:
			t.Weights = built.Cells
		case targetRole:
			t.Frame.Layout.Target = c.name
			if built.IsText() || slices.ContainsFunc(built.Cells, func(cell float64) bool { return !math.IsNaN(cell) }) {
				t.Labels = built
			}
		}
	}
	if b.config.Trained == nil {
		b.noteTextColumns()
	}
	return *t, nil
}

// finishColumn makes a column of training data either numeric or text.
func (b *Builder) finishColumn(c *columnBuilder) (column.Column, error) {
	built := column.Column{Name: c.name, Cells: c.cells, Words: c.words.Words}
	if b.config.Trained != nil {
		return built, nil // the schema has the column's kind, and Table.Bind checks the cells against it
	}
	formatNumber := number.Format
	if c.role == targetRole {
		formatNumber = b.contents.Spellings.Format
	}
	row := built.ResolveKind(formatNumber)
	if row < 0 {
		return built, nil
	}
	remedy := "name the column in Input.Categorical or Input.Ignore"
	if row == 0 && !b.HasHeader() {
		remedy = "pass Input.Header=yes if the row names the columns"
	}
	return built, usage.Errorf("%s: column %s holds numbers, but here the word %s; correct the cell, or %s",
		b.contents.Origins.Location(row), diag.Quote(c.name), diag.Quote(built.Text(built.Cells[row])), remedy)
}

func (b *Builder) noteTextColumns() {
	var counts []diag.CategoryCount
	for _, c := range b.contents.Frame.Features {
		counts = append(counts, diag.CategoryCount{Column: c.Name, Count: len(c.Words)})
	}
	b.contents.Choices = append(b.contents.Choices, diag.TextColumnNotes(counts)...)
}
