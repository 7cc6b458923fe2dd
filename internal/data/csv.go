package data

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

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

	emptyRows, comments occurrences // skipped, in all files so far

	legacy, unicode bool // the current file has words beyond ASCII that are not UTF-8, and that are
}

// A builder is a column being read.
type builder struct {
	name     string
	role     role
	cells    []float64
	words    dictionary
	verbatim bool     // every cell that is not empty is a word
	trained  bool     // words holds the training data's categories; NA among them is one
	labels   []string // the training data's, for a target
	mark     byte     // the decimal mark in the current file; 0 while open
}

func (b *builder) adopt(r role, name string, categories []string) {
	b.role, b.name, b.trained, b.verbatim = r, name, true, len(categories) > 0
	for _, category := range categories {
		if isMissingText(category) {
			b.words.cell(category)
		}
	}
}

func (b *builder) isMissing(cell []byte) bool {
	if len(cell) > 4 || !isMissingText(view(cell)) {
		return false
	}
	_, known := b.words.cells[view(cell)]
	return len(cell) == 0 || (!b.verbatim || b.trained) && !known && !slices.Contains(b.labels, view(cell))
}

func newCSVReader(r Reader) *csvReader {
	if r.Trained != nil {
		r.Missing = cmp.Or(r.Missing, r.Trained.Missing)
	}
	return &csvReader{Reader: r, table: Table{spellings: spellings{}}}
}

func (c *csvReader) note(format string, args ...any) {
	c.table.notes = append(c.table.notes, fmt.Sprintf(format, args...))
}

func (c *csvReader) noteEncoding(place, text string) {
	if !c.guessed {
		c.guessed = true
		c.note("%s", encodingNote(place, text))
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
	t.origins = addOrigin(t.origins, origin{row: t.rows, file: s.file, line: rec.line})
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
func (c *csvReader) here() string { return c.table.place(c.table.rows) }

func (c *csvReader) cell(b *builder, text []byte, delimiter byte) (float64, error) {
	if cell, known := b.words.cells[view(text)]; known {
		return cell, nil
	}
	if b.isMissing(text) {
		return missingCell, c.allowMissing(b, text)
	}
	if b.verbatim {
		return c.word(b, text)
	}
	r, ambiguous := number(text, &b.mark, delimiter)
	switch {
	case ambiguous:
		return 0, usage.Errorf("%s: %s in column %s could have a decimal mark or a thousands separator; pass --decimal point or --decimal comma", c.here(), quote(view(text)), quote(b.name))
	case b.role == weightRole && (!r.ok || !isWeight(r.value)):
		return 0, weightError(c.here(), view(text))
	case !r.ok:
		return c.word(b, text)
	case !inRange(r.value):
		return 0, usage.Errorf("%s: %s in column %s %s", c.here(), quote(view(text)), quote(b.name), rangeCause(r.value))
	case b.role == targetRole && !c.table.spellings.full():
		// Only a plain spelling is kept, since labels are later matched by value.
		if plain, ok := parseNumber(view(text)); ok && plain == r.value {
			c.table.spellings.add(r.value, view(text))
		}
	}
	return r.value, nil
}

func (c *csvReader) allowMissing(b *builder, text []byte) error {
	what, remedy := "is missing", "fill it in, or pass --missing zero, mean or drop"
	if len(text) > 0 {
		what = "is missing (" + quote(view(text)) + ")"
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
	case len(text) > 0 && len(b.words.words) > 0:
		remedy += ", or name the column in --categorical if that is a category"
	}
	return usage.Errorf("%s: the cell of column %s %s; %s", c.here(), quote(b.name), what, remedy)
}

func (c *csvReader) word(b *builder, cell []byte) (float64, error) {
	if len(cell) > maxWordBytes {
		return 0, usage.Errorf("%s: the cell of column %s is longer than the limit of %d bytes; leave the column out with --ignore", c.here(), quote(b.name), maxWordBytes)
	}
	text, guessed := wordText(cell)
	c.legacy, c.unicode = c.legacy || guessed, c.unicode || !guessed && utf8.RuneCount(cell) < len(cell)
	if c.legacy && c.unicode {
		return 0, usage.Errorf("%s: the file mixes UTF-8 with other bytes, as %s in column %s shows; mend the text, or pass --encoding", c.here(), quote(view(cell)), quote(b.name))
	}
	if guessed && !c.guessed {
		c.noteEncoding(c.here(), text)
	}
	if _, known := b.words.cells[text]; !known && len(b.words.words) >= maxCategories {
		return 0, categoryLimitError(c.here(), b.name)
	}
	return b.words.cell(text), nil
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
	if e := c.emptyRows; e.count > 0 {
		c.note("empty rows skipped, which get no prediction: %d, the first at %s; under --missing zero or mean, one that has all its cells and data below it is predicted", e.count, e.first)
	}
	if c.comments.count > 0 {
		c.note("lines in the table skipped as comments, for a # and another number of cells: %d, the first at %s", c.comments.count, c.comments.first)
	}
	for _, b := range c.columns {
		col := column{name: b.name, cells: b.cells, words: b.words.words}
		spell := formatNumber
		if b.role == targetRole {
			spell = t.spellings.of
		}
		// Against a trained schema, Bind says what a word among numbers is.
		if c.Trained == nil {
			if row := col.settle(spell); row >= 0 {
				remedy := "name the column in --categorical or --ignore"
				if row == 0 && c.layout.Width > 0 {
					remedy = "pass --header yes if the row names the columns"
				}
				return nil, usage.Errorf("%s: column %s holds numbers, but here the word %s; correct the cell, or %s",
					t.place(row), quote(b.name), quote(col.text(col.cells[row])), remedy)
			}
		}
		switch b.role {
		case featureRole:
			t.frame.features = append(t.frame.features, col)
		case weightRole:
			t.weights = col.cells
		case targetRole:
			t.frame.layout.Target = b.name
			if col.isText() || slices.ContainsFunc(col.cells, func(cell float64) bool { return !math.IsNaN(cell) }) {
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
	var columns []textColumn
	for _, col := range c.table.frame.features {
		columns = append(columns, textColumn{col.name, len(col.words)})
	}
	c.table.notes = append(c.table.notes, textColumnNotes(columns)...)
}
