package tabular

import (
	"math"
	"unicode/utf8"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/data/source"
)

// A Row is one row of the current file, with a cell for each of its columns.
type Row struct {
	Line int // for messages
	// Text holds the cells as text, without quotes or surrounding white space. An
	// empty cell is missing.
	Text [][]byte
	// Numbers is for formats that store numbers in binary, and is otherwise nil.
	// Where Numbers[k] is not NaN, it is cell k and Text[k] is not used.
	Numbers []float64
}

func (r *Row) hasNumber(k int) bool { return r.Numbers != nil && !math.IsNaN(r.Numbers[k]) }

// SetNumberStyle says how the text in column k of the current file writes numbers.
func (b *Builder) SetNumberStyle(k int, style NumberStyle) { b.file.columns[k].style = style }

// AddRow adds a row of the current file. It keeps no reference to the row's slices.
func (b *Builder) AddRow(row Row) error {
	t := &b.contents
	if b.config.CountOnly {
		t.Rows++
		return nil
	}
	if b.config.Missing == "drop" && b.hasMissingCell(&row) {
		b.droppedRows++
		return nil
	}
	t.Origins.Add(diag.Origin{Row: t.Rows, File: b.file.name, Line: row.Line})
	for k, c := range b.file.columns {
		if c.role == ignoredRole {
			continue
		}
		var cell float64
		var err error
		if row.hasNumber(k) {
			cell, err = b.numberCell(c, row.Numbers[k])
		} else {
			cell, err = b.textCell(c, row.Text[k])
		}
		if err != nil {
			return err
		}
		c.cells = append(c.cells, cell)
	}
	t.Rows++
	return nil
}

func (b *Builder) hasMissingCell(row *Row) bool {
	for k, c := range b.file.columns {
		if c.role != ignoredRole && !row.hasNumber(k) && c.isMissing(row.Text[k]) {
			return true
		}
	}
	return false
}

// location returns "file:line" for the row being added.
func (b *Builder) location() string { return b.contents.Origins.Location(b.contents.Rows) }

// numberCell returns the cell for a number that the file stores in binary.
func (b *Builder) numberCell(c *columnBuilder, v float64) (float64, error) {
	if c.categorical || !number.InRange(v) || c.role == weightRole && v < 0 {
		// The number becomes a word or an error, exactly as it would in a text file.
		return b.textCell(c, []byte(number.Format(v)))
	}
	if v == 0 {
		return 0, nil // never −0, as in number.Parse
	}
	return v, nil
}

// textCell returns the cell for some text: a number, a word or missing.
func (b *Builder) textCell(c *columnBuilder, text []byte) (float64, error) {
	if cell, known := c.words.Lookup(source.View(text)); known {
		return cell, nil
	}
	if c.isMissing(text) {
		return column.Missing(), b.checkMissing(c, text)
	}
	if c.categorical {
		return b.wordCell(c, text)
	}
	n, ambiguous := c.style.parse(text)
	switch {
	case ambiguous:
		return 0, usage.Errorf("%s: %s in column %s could have a decimal mark or a thousands separator; pass Input.Decimal=point or Input.Decimal=comma", b.location(), diag.Quote(source.View(text)), diag.Quote(c.name))
	case c.role == weightRole && (!n.ok || !column.IsWeight(n.value)):
		return 0, column.WeightError(b.location(), source.View(text))
	case !n.ok:
		return b.wordCell(c, text)
	case !number.InRange(n.value):
		return 0, usage.Errorf("%s: %s in column %s %s", b.location(), diag.Quote(source.View(text)), diag.Quote(c.name), number.RangeCause(n.value))
	case c.role == targetRole && !b.contents.Spellings.Full():
		// Labels are later matched by value with number.Parse, so a spelling that it
		// cannot read, such as "25%", is not kept.
		if plain, ok := number.Parse(source.View(text)); ok && plain == n.value {
			b.contents.Spellings.Add(n.value, source.View(text))
		}
	}
	return n.value, nil
}

// checkMissing refuses a missing cell, unless the settings allow one in this column.
func (b *Builder) checkMissing(c *columnBuilder, text []byte) error {
	what, remedy := "is missing", "fill it in, or pass Input.Missing=zero, mean or drop"
	if len(text) > 0 {
		what = "is missing (" + diag.Quote(source.View(text)) + ")"
	}
	trained := b.config.Trained
	switch {
	case c.role == targetRole && trained != nil:
		return nil
	case c.role != featureRole:
		remedy = "fill it in, or pass Input.Missing=drop"
	case b.config.Missing == "mean" && trained != nil && trained.Missing != "mean":
		remedy = "training without Input.Missing=mean keeps no means, so fill it in, or pass Input.Missing=zero"
	case b.FillsMissing():
		return nil
	case trained != nil:
		remedy = "fill it in, or pass Input.Missing=zero"
	case len(text) > 0 && len(c.words.Words) > 0:
		remedy += ", or name the column in Input.Categorical if that is a category"
	}
	return usage.Errorf("%s: the cell of column %s %s; %s", b.location(), diag.Quote(c.name), what, remedy)
}

// wordCell returns the cell for a word, and adds the word to the column if it is new.
func (b *Builder) wordCell(c *columnBuilder, text []byte) (float64, error) {
	if len(text) > column.MaxWordBytes {
		return 0, usage.Errorf("%s: the cell of column %s is longer than the limit of %d bytes; leave the column out with Input.Ignore", b.location(), diag.Quote(c.name), column.MaxWordBytes)
	}
	word, guessed := source.NormalText(text)
	if guessed {
		b.file.hasLegacyText = true
	} else if !b.file.hasUTF8Text && utf8.RuneCount(text) < len(text) {
		b.file.hasUTF8Text = true
	}
	if b.file.hasLegacyText && b.file.hasUTF8Text {
		return 0, usage.Errorf("%s: the file mixes UTF-8 with other bytes, as %s in column %s shows; mend the text, or pass Input.Encoding", b.location(), diag.Quote(source.View(text)), diag.Quote(c.name))
	}
	if guessed && !b.encodingNoted {
		b.noteEncoding(b.location(), word)
	}
	if _, known := c.words.Lookup(word); !known && len(c.words.Words) >= column.MaxCategories {
		return 0, column.CategoryLimitError(b.location(), c.name)
	}
	return c.words.Add(word), nil
}
