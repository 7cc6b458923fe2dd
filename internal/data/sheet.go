package data

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/usage"
)

// A sheet is one CSV file with its shape worked out from its first rows.
type sheet struct {
	scanner
	width  int
	title  []record // the rows above the table
	header record   // without cells when there is none
	sample []record // the first rows of data, already taken from the scanner
	full   int      // the commonest number of cells, empty ones at the end included

	hashed              bool           // some row of data starts with #, so that mark makes no comment
	fillEmpty           bool           // an empty row with all its cells is a row of data
	emptyRows, comments diag.LineCount // that each skipped
}

// The size of the sample that decides a file's shape.
const (
	sampleRows  = 1000
	sampleCells = 100_000
)

// openSheet finds a file's delimiter, title and header. Names that the header is
// expected to hold settle the doubtful cases.
func (r Reader) openSheet(f *source.File, expected []string) (*sheet, error) {
	s := &sheet{scanner: scanner{file: f.Name, delimiter: r.delimiter(), keepEmpty: r.Predicting}}
	s.fillEmpty = r.Predicting && (r.Missing == "zero" || r.Missing == "mean")
	s.lines.Chunker = r.chunker(f)
	if s.delimiter == 0 {
		head, _ := f.Head()
		s.delimiter = sniffDelimiter(head)
	}
	widths := map[int]int{}
	for cells := 0; len(s.sample) < sampleRows && (cells < sampleCells || len(s.sample) < 10); {
		rec, err := s.next()
		if err == io.EOF {
			break
		} else if err != nil {
			return nil, err
		}
		if len(s.sample) == 0 && bytes.EqualFold(rec.cells[0], []byte("sep=")) && rec.filled() == 1 {
			continue // Excel's declaration of the delimiter
		}
		s.sample = append(s.sample, rec.clone())
		width := len(rec.cells)
		cells += width
		if widths[width]++; widths[width] > widths[s.full] || widths[width] == widths[s.full] && width > s.full {
			s.full = width
		}
	}
	at, err := s.findHeader(r.Header, expected)
	if err != nil {
		return nil, err
	}
	s.hashed = slices.ContainsFunc(s.sample[at+1:], func(rec record) bool { return len(rec.cells) == s.full && rec.isComment() })
	if at >= 0 {
		s.title, s.header, s.sample = s.sample[:at], s.sample[at], s.sample[at+1:]
		s.header.cells[0] = bytes.TrimPrefix(s.header.cells[0], []byte("# ")) // NumPy's mark
		s.width = lastFilled(s.header)
		for _, rec := range s.sample {
			if len(rec.cells) == len(s.header.cells) {
				s.width = max(s.width, lastFilled(rec))
			}
		}
		return s, nil
	}
	for len(s.sample) > 1 && s.isTitle(s.sample[0]) {
		s.title, s.sample = append(s.title, s.sample[0]), s.sample[1:]
		s.sample[0].above = nil
	}
	for _, rec := range s.sample {
		if len(rec.cells) == s.full {
			s.width = max(s.width, lastFilled(rec))
		}
	}
	return s, nil
}

// lastFilled returns a record's width without the empty cells at its end.
func lastFilled(r record) int {
	n := len(r.cells)
	for n > 0 && len(r.cells[n-1]) == 0 {
		n--
	}
	return n
}

// isTitle reports whether a record above data without a header is no data.
func (s *sheet) isTitle(r record) bool {
	if len(r.cells) != s.full {
		return r.isComment() && !s.hashed || len(r.cells) == 1 && kindOf(r.cells[0]) == wordKind
	}
	// A spreadsheet pads its title to the table's width.
	return s.full > 2 && lastFilled(r) == 1 && kindOf(r.cells[0]) == wordKind
}

// each calls use with every row of data, cut to exactly width cells.
func (s *sheet) each(use func(record) error) (err error) {
	for err == nil {
		var rec record
		if len(s.sample) > 0 {
			rec, s.sample = s.sample[0], s.sample[1:]
		} else if rec, err = s.next(); err == io.EOF {
			for _, row := range s.empty {
				if row.cells > 1 { // blank lines at the end are nobody's rows
					s.emptyRows.Add(s.file, row.line, 1)
				}
			}
			return nil
		} else if err != nil {
			return err
		}
		if err := s.eachEmpty(rec.above, use); err != nil {
			return err
		}
		switch {
		case len(rec.cells) >= s.width && lastFilled(rec) <= s.width:
			if rec.cells = rec.cells[:s.width]; !s.repeatsHeader(rec) {
				s.hashed = s.hashed || rec.isComment()
				err = use(rec)
			}
		case rec.isComment() && !s.hashed:
			s.comments.Add(s.file, rec.line, 1)
		default:
			err = usage.Errorf("%s:%d: the table has %d columns, and this row %d; add any missing cell, quote cells that hold %q, or remove the line if it is not data",
				s.file, rec.line, s.width, len(rec.cells), s.delimiter)
		}
	}
	return err
}

// eachEmpty calls use with those empty rows that are data, and counts the rest.
func (s *sheet) eachEmpty(rows []emptyRow, use func(record) error) error {
	for _, row := range rows {
		if !s.fillEmpty || row.cells < s.width {
			s.emptyRows.Add(s.file, row.line, 1)
		} else if err := use(record{line: row.line, cells: make([][]byte, s.width)}); err != nil {
			return err
		}
	}
	return nil
}

// repeatsHeader recognises the header again in files that were joined. A header
// without a word could equal a row of data, so it is never skipped.
func (s *sheet) repeatsHeader(r record) bool {
	return s.header.cells != nil && slices.EqualFunc(r.cells, s.header.cells[:s.width], bytes.Equal) &&
		slices.ContainsFunc(r.cells, func(cell []byte) bool { return kindOf(cell) == wordKind })
}

// findHeader returns the header's position in the sample, or -1.
func (s *sheet) findHeader(choice string, expected []string) (int, error) {
	if choice == "no" {
		return -1, nil
	}
	const mostTitleRows = 50
	numeric := s.numericColumns()
	names := map[string]bool{}
	for _, name := range expected {
		names[name] = kindOf([]byte(name)) != numberKind
	}
	best, named := -1, false
	var evidence tally
	for i, rec := range s.sample[:min(len(s.sample), mostTitleRows)] {
		if lastFilled(rec) > s.full || 2*rec.filled() <= s.full && s.full != 2 || len(rec.cells) == 1 && s.full > 1 {
			continue
		}
		t := s.tally(i, numeric, names)
		if best >= 0 && t.words == 0 && t.numbers > 0 {
			break // the data has begun
		}
		if isNamed := 2*t.names > min(len(names), rec.filled()); best < 0 || isNamed && !named ||
			isNamed == named && (rec.filled() > s.sample[best].filled() || s.sample[best].isComment() && !rec.isComment()) && t.repeats == 0 && t.numbers <= t.words {
			best, named, evidence = i, isNamed, t
		}
		if t.words == 0 && t.numbers > 0 || t.repeats > 0 {
			break
		}
	}
	switch {
	case best < 0:
		return -1, nil
	case choice == "yes", named, countsUp(s.sample[best]):
		return best, nil
	case evidence.words > evidence.numbers && (evidence.repeats == 0 || evidence.words > evidence.repeats):
		return best, nil
	case evidence.words == 0 && evidence.numbers == 0 && evidence.repeats == 0 && !slices.Contains(numeric, true):
		return best, nil // all text, and none of it comes again
	case evidence.words > 0 && evidence.repeats == 0:
		return 0, usage.Errorf("%s:%d: this row has numbers, but also the word %s in a numeric column; correct the cell, or pass --header yes if the row names the columns",
			s.file, s.sample[best].line, diag.Quote(evidence.word))
	}
	return -1, nil
}

// A tally is the evidence on whether a record is a header.
type tally struct {
	words, numbers int    // in numeric columns
	word           string // the first of those
	repeats        int    // cells of text columns that come again below
	names          int    // expected names
}

func (s *sheet) tally(row int, numeric []bool, names map[string]bool) tally {
	var t tally
	rec := s.sample[row]
	for k, cell := range rec.cells[:min(len(rec.cells), s.full)] {
		if name, _ := wordText(cell); names[name] {
			t.names++
		}
		switch kind := kindOf(cell); {
		case numeric[k] && kind == numberKind:
			t.numbers++
		case numeric[k] && kind == wordKind:
			if t.words++; t.words == 1 {
				t.word = string(cell)
			}
		case kind == wordKind && slices.ContainsFunc(s.sample[row+1:], func(below record) bool {
			return len(below.cells) == s.full && bytes.Equal(below.cells[k], cell) && !slices.EqualFunc(below.cells, rec.cells, bytes.Equal)
		}):
			t.repeats++
		}
	}
	return t
}

// numericColumns tells which columns hold numbers, allowing for a title and a header.
func (s *sheet) numericColumns() []bool {
	numbers, words := make([]int, s.full), make([]int, s.full)
	for _, rec := range s.sample[:min(len(s.sample), 200)] {
		for k := 0; len(rec.cells) == s.full && k < s.full; k++ {
			if kind := kindOf(rec.cells[k]); kind == numberKind {
				numbers[k]++
			} else if kind == wordKind {
				words[k]++
			}
		}
	}
	numeric := make([]bool, s.full)
	for k := range numeric {
		numeric[k] = numbers[k] > 0 && numbers[k]+1 >= words[k]
	}
	return numeric
}

// countsUp recognises the header 0,1,2,3… that pandas gives unnamed columns. A
// row's names may come before it, and a named target after.
func countsUp(r record) bool {
	cells := r.cells[:lastFilled(r)]
	if len(cells) > 0 && len(cells[0]) == 0 {
		cells = cells[1:]
	}
	n := 0
	for n < len(cells) && string(cells[n]) == strconv.Itoa(n) {
		n++
	}
	return n == len(cells) && n >= 5 || n == len(cells)-1 && n >= 5 && kindOf(cells[n]) == wordKind
}

func positionalName(k int) string { return "column" + strconv.Itoa(k+1) }

// names returns a distinct name for each column, and the first whose encoding
// had to be guessed.
func (s *sheet) names() (names []string, guess string, err error) {
	taken := map[string]bool{}
	for k := range s.width {
		name := positionalName(k)
		if s.header.cells != nil && len(s.header.cells[k]) > 0 {
			text, guessed := wordText(s.header.cells[k])
			if name = strings.Join(strings.Fields(text), " "); guessed && guess == "" {
				guess = name
			}
		}
		if len(name) > column.MaxWordBytes {
			return nil, "", usage.Errorf("%s:%d: the name %s is longer than the limit of %d bytes; check the delimiter", s.file, s.header.line, diag.Quote(name), column.MaxWordBytes)
		}
		if taken[name] {
			name = fmt.Sprintf("%s (%s)", name, positionalName(k))
		}
		for taken[name] {
			name += "'"
		}
		taken[name] = true
		names = append(names, name)
	}
	return names, guess, nil
}

// isSpacer reports whether a column has no name and, in the sample, no content.
func (s *sheet) isSpacer(k int) bool {
	return s.header.cells != nil && len(s.header.cells[k]) == 0 &&
		!slices.ContainsFunc(s.sample, func(r record) bool { return k < len(r.cells) && len(r.cells[k]) > 0 })
}
