// Package column stores a column of a table: the labels, or one input column.
//
// A cell is a float64 that holds a number, a word, or the mark of a missing
// value. Words and missing cells are NaNs that differ in their payload, so a
// column of numbers is a plain []float64 that training can use without a copy.
// A [Packed] column holds the same cells in fewer bytes.
package column

import (
	"math"

	"github.com/spyglass/spyglass/internal/data/number"
)

// MissingBits is the bit pattern of a missing cell: a quiet NaN with payload 0.
// The cell of word w is the quiet NaN with payload w+1.
const MissingBits = 0x7ff8 << 48

// Missing returns the cell of a missing value.
func Missing() float64 { return math.Float64frombits(MissingBits) }

// IsMissing reports whether a cell is missing.
func IsMissing(cell float64) bool { return math.Float64bits(cell) == MissingBits }

func wordCell(word int) float64 { return math.Float64frombits(MissingBits + 1 + uint64(word)) }

// WordIndex returns a cell's position in its column's Words, or -1 if the cell is
// a number or missing.
func WordIndex(cell float64) int {
	if !math.IsNaN(cell) {
		return -1
	}
	return int(uint32(math.Float64bits(cell))) - 1
}

// A Column holds one cell for each row.
type Column struct {
	Name  string
	Cells []float64
	Words []string // the distinct words that the cells refer to
}

// IsText reports whether the column has any words.
func (c Column) IsText() bool { return len(c.Words) > 0 }

// Slice returns rows lo up to hi, sharing the column's storage.
func (c Column) Slice(lo, hi int) Column {
	if c.Cells != nil {
		c.Cells = c.Cells[lo:hi:hi]
	}
	return c
}

// Text returns the text of a cell, which must not be missing.
func (c Column) Text(cell float64) string {
	if w := WordIndex(cell); w >= 0 {
		return c.Words[w]
	}
	return number.Format(cell)
}

// FirstWordRow returns the first row that holds a word, or -1.
func (c Column) FirstWordRow() int {
	for row := 0; c.IsText() && row < len(c.Cells); row++ {
		if WordIndex(c.Cells[row]) >= 0 {
			return row
		}
	}
	return -1
}

// ResolveKind decides whether a column that has both numbers and words is text.
// If most cells are words, it turns the numbers into words with format. Otherwise
// the words are probably mistakes, and it returns the row of the first one.
// It returns -1 when the column is left with one kind of cell.
func (c *Column) ResolveKind(format func(float64) string) (badRow int) {
	if !c.IsText() {
		return -1
	}
	numbers, words := 0, 0
	for _, cell := range c.Cells {
		if !math.IsNaN(cell) {
			numbers++
		} else if !IsMissing(cell) {
			words++
		}
	}
	if numbers >= words {
		return c.FirstWordRow()
	}
	var d Dictionary
	for _, w := range c.Words {
		d.Add(w)
	}
	for row, cell := range c.Cells {
		if !math.IsNaN(cell) {
			c.Cells[row] = d.Add(format(cell))
		}
	}
	c.Words = d.Words
	return -1
}
