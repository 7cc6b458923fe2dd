package data

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/usage"
)

// A csvReader gathers the rows of CSV files into columns.
type csvReader struct {
	Reader
	names     []string // as in the first file
	firstFile string
	layout    Layout
	columns   []*builder
	table     Table
	dropped   int
	guessed   bool // an encoding

	emptyRows, comments diag.LineCount // skipped, in all files so far

	legacy, unicode bool // the current file has words beyond ASCII that are not UTF-8, and that are
}

// A builder is a column being read.
type builder struct {
	name     string
	role     role
	cells    []float64
	words    column.Dictionary
	verbatim bool     // every cell that is not empty is a word
	trained  bool     // words holds the training data's categories; NA among them is one
	labels   []string // the training data's, for a target
	mark     byte     // the decimal mark in the current file; 0 while open
}

func (b *builder) adopt(r role, name string, categories []string) {
	b.role, b.name, b.trained, b.verbatim = r, name, true, len(categories) > 0
	for _, category := range categories {
		if isMissingText(category) {
			b.words.Add(category)
		}
	}
}

func (b *builder) isMissing(cell []byte) bool {
	if len(cell) > 4 || !isMissingText(source.View(cell)) {
		return false
	}
	_, known := b.words.Lookup(source.View(cell))
	return len(cell) == 0 || (!b.verbatim || b.trained) && !known && !slices.Contains(b.labels, source.View(cell))
}

func newCSVReader(r Reader) *csvReader {
	if r.Trained != nil {
		r.Missing = cmp.Or(r.Missing, r.Trained.Missing)
	}
	return &csvReader{Reader: r, table: Table{spellings: column.Spellings{}}}
}

func (c *csvReader) note(format string, args ...any) {
	c.table.notes = append(c.table.notes, fmt.Sprintf(format, args...))
}

func (c *csvReader) noteEncoding(place, text string) {
	if !c.guessed {
		c.guessed = true
		c.note("%s", diag.EncodingNote(place, text))
	}
}

// open works out a file's shape, given the files before it.
func (c *csvReader) open(f *source.File) (*sheet, error) {
	if c.names == nil {
		return c.openSheet(f, c.expectedNames())
	}
	r := c.Reader
	if r.Header = ""; c.layout.Width > 0 {
		r.Header = "no"
	} else if c.Header == "yes" {
		r.Header = "yes"
	}
	return r.openSheet(f, c.names)
}

func (c *csvReader) read(f *source.File) error {
	s, err := c.open(f)
	if err != nil || s.width == 0 {
		return err
	}
	c.legacy, c.unicode = false, false
	columns, err := c.arrange(s)
	if err != nil {
		return err
	}
	for k, mark := range s.marks(c.Decimal, slices.Index(columns, c.withRole(targetRole))) {
		columns[k].mark = mark
	}
	s.emptyRows, s.comments = c.emptyRows, c.comments
	err = s.each(func(rec record) error { return c.addRow(s, columns, rec) })
	c.emptyRows, c.comments = s.emptyRows, s.comments
	return err
}

func (c *csvReader) addRow(s *sheet, columns []*builder, rec record) error {
	if c.countOnly {
		c.table.rows++
		return nil
	}
	for k := 0; c.Missing == "drop" && k < len(columns); k++ {
		if columns[k].role != ignoredRole && columns[k].isMissing(rec.cells[k]) {
			c.dropped++
			return nil
		}
	}
	t := &c.table
	t.origins.Add(diag.Origin{Row: t.rows, File: s.file, Line: rec.line})
	for k, b := range columns {
		if b.role != ignoredRole {
			cell, err := c.cell(b, rec.cells[k], s.delimiter)
			if err != nil {
				return err
			}
			b.cells = append(b.cells, cell)
		}
	}
	t.rows++
	return nil
}

// here is the place of the row being added.
func (c *csvReader) here() string { return c.table.location(c.table.rows) }

func (c *csvReader) cell(b *builder, text []byte, delimiter byte) (float64, error) {
	if cell, known := b.words.Lookup(source.View(text)); known {
		return cell, nil
	}
	if b.isMissing(text) {
		return column.Missing(), c.allowMissing(b, text)
	}
	if b.verbatim {
		return c.word(b, text)
	}
	r, ambiguous := parseCell(text, &b.mark, delimiter)
	switch {
	case ambiguous:
		return 0, usage.Errorf("%s: %s in column %s could have a decimal mark or a thousands separator; pass --decimal point or --decimal comma", c.here(), diag.Quote(source.View(text)), diag.Quote(b.name))
	case b.role == weightRole && (!r.ok || !column.IsWeight(r.value)):
		return 0, column.WeightError(c.here(), source.View(text))
	case !r.ok:
		return c.word(b, text)
	case !number.InRange(r.value):
		return 0, usage.Errorf("%s: %s in column %s %s", c.here(), diag.Quote(source.View(text)), diag.Quote(b.name), number.RangeCause(r.value))
	case b.role == targetRole && !c.table.spellings.Full():
		// Only a plain spelling is kept, since labels are later matched by value.
		if plain, ok := number.Parse(source.View(text)); ok && plain == r.value {
			c.table.spellings.Add(r.value, source.View(text))
		}
	}
	return r.value, nil
}

func (c *csvReader) allowMissing(b *builder, text []byte) error {
	what, remedy := "is missing", "fill it in, or pass --missing zero, mean or drop"
	if len(text) > 0 {
		what = "is missing (" + diag.Quote(source.View(text)) + ")"
	}
	switch {
	case b.role == targetRole && c.Trained != nil:
		return nil
	case b.role != featureRole:
		remedy = "fill it in, or pass --missing drop"
	case c.Missing == "mean" && c.Trained != nil && c.Trained.Missing != "mean":
		remedy = "training without --missing mean keeps no means, so fill it in, or pass --missing zero"
	case c.Missing == "zero", c.Missing == "mean":
		return nil
	case c.Trained != nil:
		remedy = "fill it in, or pass --missing zero"
	case len(text) > 0 && len(b.words.Words) > 0:
		remedy += ", or name the column in --categorical if that is a category"
	}
	return usage.Errorf("%s: the cell of column %s %s; %s", c.here(), diag.Quote(b.name), what, remedy)
}

func (c *csvReader) word(b *builder, cell []byte) (float64, error) {
	if len(cell) > column.MaxWordBytes {
		return 0, usage.Errorf("%s: the cell of column %s is longer than the limit of %d bytes; leave the column out with --ignore", c.here(), diag.Quote(b.name), column.MaxWordBytes)
	}
	text, guessed := wordText(cell)
	c.legacy, c.unicode = c.legacy || guessed, c.unicode || !guessed && utf8.RuneCount(cell) < len(cell)
	if c.legacy && c.unicode {
		return 0, usage.Errorf("%s: the file mixes UTF-8 with other bytes, as %s in column %s shows; mend the text, or pass --encoding", c.here(), diag.Quote(source.View(cell)), diag.Quote(b.name))
	}
	if guessed && !c.guessed {
		c.noteEncoding(c.here(), text)
	}
	if _, known := b.words.Lookup(text); !known && len(b.words.Words) >= column.MaxCategories {
		return 0, column.CategoryLimitError(c.here(), b.name)
	}
	return b.words.Add(text), nil
}

func (c *csvReader) finish() (*Table, error) {
	t := &c.table
	t.frame = &frame{layout: c.layout}
	if c.Missing == "zero" || c.Missing == "mean" {
		t.frame.missing = c.Missing
	}
	if c.dropped > 0 {
		c.note("rows dropped for a missing cell: %d of %d", c.dropped, c.dropped+t.rows)
	}
	if e := c.emptyRows; e.Count > 0 {
		c.note("empty rows skipped, which get no prediction: %d, the first at %s; under --missing zero or mean, one that has all its cells and data below it is predicted", e.Count, e.First)
	}
	if c.comments.Count > 0 {
		c.note("lines in the table skipped as comments, for a # and another number of cells: %d, the first at %s", c.comments.Count, c.comments.First)
	}
	for _, b := range c.columns {
		col := column.Column{Name: b.name, Cells: b.cells, Words: b.words.Words}
		spell := number.Format
		if b.role == targetRole {
			spell = t.spellings.Format
		}
		// Against a trained schema, Bind says what a word among numbers is.
		if c.Trained == nil {
			if row := col.ResolveKind(spell); row >= 0 {
				remedy := "name the column in --categorical or --ignore"
				if row == 0 && c.layout.Width > 0 {
					remedy = "pass --header yes if the row names the columns"
				}
				return nil, usage.Errorf("%s: column %s holds numbers, but here the word %s; correct the cell, or %s",
					t.location(row), diag.Quote(b.name), diag.Quote(col.Text(col.Cells[row])), remedy)
			}
		}
		switch b.role {
		case featureRole:
			t.frame.features = append(t.frame.features, col)
		case weightRole:
			t.weights = col.Cells
		case targetRole:
			t.frame.layout.Target = b.name
			if col.IsText() || slices.ContainsFunc(col.Cells, func(cell float64) bool { return !math.IsNaN(cell) }) {
				t.labels = col
			}
		}
	}
	if c.Trained == nil {
		c.noteTextColumns()
	}
	return t, nil
}

func (c *csvReader) noteTextColumns() {
	var columns []diag.CategoryCount
	for _, col := range c.table.frame.features {
		columns = append(columns, diag.CategoryCount{Column: col.Name, Count: len(col.Words)})
	}
	c.table.notes = append(c.table.notes, diag.TextColumnNotes(columns)...)
}
