package csv

import (
	"bytes"
	"io"
	"strings"

	"github.com/spyglass/spyglass/internal/data/source"
)

// excelDelimiterPrefix starts the line with which Excel lets a file declare its
// delimiter, as in "sep=;".
const excelDelimiterPrefix = "sep="

// maxDelimiterRows is how many rows each candidate delimiter is tried on. It is
// enough for the rows of the table to outnumber those of a title.
const maxDelimiterRows = 100

// detectDelimiter returns the delimiter that splits the largest number of a file's
// first rows into equally many cells. The comma loses a tie with the tab and the
// semicolon, because commas also serve as decimal marks.
func detectDelimiter(head []byte) byte {
	const n = len(excelDelimiterPrefix)
	if first, _ := source.CutLine(head); len(first) == n+1 && strings.EqualFold(string(first[:n]), excelDelimiterPrefix) {
		return first[n]
	}
	best, bestRows := byte(','), 0
	for _, delimiter := range []byte("\t;,|") {
		if bytes.IndexByte(head, delimiter) < 0 {
			continue
		}
		// A first row that is longer than the head may give no record at all. Until
		// some delimiter gives one, the most frequent delimiter is the best.
		if bestRows == 0 && countUnquoted(head, delimiter) > countUnquoted(head, best) {
			best = delimiter
		}
		if rows := countRowsOfCommonWidth(head, delimiter); rows > bestRows {
			best, bestRows = delimiter, rows
		}
	}
	return best
}

// countRowsOfCommonWidth returns how many of the first rows have the most common
// number of cells. Only rows with two or more filled cells count.
func countRowsOfCommonWidth(head []byte, delimiter byte) int {
	s := new(scanner).restart(&scanner{delimiter: delimiter}, head)
	rowsByWidth, maxRows := map[int]int{}, 0
	for range maxDelimiterRows {
		r, err := s.next() // any other error gives a record without cells, which does not count
		if err == io.EOF {
			break
		}
		if r.countFilled() > 1 {
			rowsByWidth[len(r.cells)]++
			maxRows = max(maxRows, rowsByWidth[len(r.cells)])
		}
	}
	return maxRows
}

// countUnquoted counts the delimiters in text that are outside double quotes.
func countUnquoted(text []byte, delimiter byte) int {
	n, quoted := 0, false
	for _, c := range text {
		if c == '"' {
			quoted = !quoted
		}
		if c == delimiter && !quoted {
			n++
		}
	}
	return n
}
