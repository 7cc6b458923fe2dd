package data

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// A column holds one cell a row: the labels, or a CSV column. A cell is a
// number, a word or missing. Words and missing cells are NaNs whose payload
// tells which, so a column of numbers is a plain []float64 that Bind can share.
type column struct {
	name  string
	cells []float64
	words []string // the column is text when there are any
}

const quietNaN = 0x7ff8 << 48

var missingCell = math.Float64frombits(quietNaN)

func wordCell(word int) float64   { return math.Float64frombits(quietNaN + 1 + uint64(word)) }
func isMissing(cell float64) bool { return math.Float64bits(cell) == quietNaN }

// wordOf returns the position in words of a cell, or a negative number when the
// cell is no word.
func wordOf(cell float64) int {
	if !math.IsNaN(cell) {
		return -1
	}
	return int(uint32(math.Float64bits(cell))) - 1
}

func (c column) isText() bool { return len(c.words) > 0 }

func (c column) slice(lo, hi int) column {
	if c.cells != nil {
		c.cells = c.cells[lo:hi:hi]
	}
	return c
}

// text returns a cell that is not missing as text.
func (c column) text(cell float64) string {
	if w := wordOf(cell); w >= 0 {
		return c.words[w]
	}
	return formatNumber(cell)
}

// firstWord returns the first row that holds a word, or -1.
func (c column) firstWord() int {
	for row := 0; c.isText() && row < len(c.cells); row++ {
		if wordOf(c.cells[row]) >= 0 {
			return row
		}
	}
	return -1
}

// settle makes a column with both numbers and words into one kind. Where words
// are the majority the numbers become words too. Otherwise the words are most
// likely mistakes, and settle returns the row of the first; else it returns -1.
func (c *column) settle(spell func(float64) string) (stray int) {
	if !c.isText() {
		return -1
	}
	numbers, words := 0, 0
	for _, cell := range c.cells {
		if !math.IsNaN(cell) {
			numbers++
		} else if !isMissing(cell) {
			words++
		}
	}
	if numbers >= words {
		return c.firstWord()
	}
	var d dictionary
	for _, w := range c.words {
		d.cell(w)
	}
	for row, cell := range c.cells {
		if !math.IsNaN(cell) {
			c.cells[row] = d.cell(spell(cell))
		}
	}
	c.words = d.words
	return -1
}

// A dictionary numbers words in the order in which they come.
type dictionary struct {
	words []string
	cells map[string]float64
}

func (d *dictionary) cell(word string) float64 {
	cell, ok := d.cells[word]
	if !ok {
		if d.cells == nil {
			d.cells = map[string]float64{}
		}
		cell = wordCell(len(d.words))
		d.words = append(d.words, word)
		d.cells[word] = cell
	}
	return cell
}

// spellings remembers how numeric labels are written, so that the model and its
// predictions say "+1" where the data does. Past maxClasses values the labels
// cannot be classes, and it stops.
type spellings map[float64]string

func (s spellings) full() bool { return len(s) > maxClasses }

func (s spellings) add(value float64, text string) {
	if s.full() {
		return
	}
	if old, ok := s[value]; !ok || old != text && compareSpellings(text, old) < 0 {
		s[value] = strings.Clone(text)
	}
}

func (s spellings) of(value float64) string {
	if text, ok := s[value]; ok && !s.full() {
		return text
	}
	return formatNumber(value)
}

// compareSpellings puts the plainest spelling of a number first. It is a total
// order, so the choice does not depend on the order of rows or shards.
func compareSpellings(a, b string) int {
	return cmp.Or(
		cmp.Compare(len(strings.TrimPrefix(a, "+")), len(strings.TrimPrefix(b, "+"))),
		strings.Compare(a, b))
}

// labelKey is equal for labels that mean the same class, such as 1.0 and +1.
func labelKey(label string) string {
	if v, ok := parseNumber(label); ok && inRange(v) {
		return formatNumber(v)
	}
	return label
}

// compareLabels sorts numbers by value, before words.
func compareLabels(a, b string) int {
	x, aNumber := parseNumber(a)
	y, bNumber := parseNumber(b)
	switch {
	case aNumber && bNumber:
		return cmp.Or(cmp.Compare(x, y), strings.Compare(a, b))
	case aNumber:
		return -1
	case bNumber:
		return 1
	}
	return strings.Compare(a, b)
}

func formatNumber(v float64) string {
	if v == math.Trunc(v) && math.Abs(v) < 1<<53 {
		return strconv.FormatInt(int64(v), 10)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}
