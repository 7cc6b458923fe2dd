package csv

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/format"
	"github.com/spyglass/spyglass/internal/data/format/tabular"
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

// open finds a file's delimiter, title and header. The builder knows which names
// to expect in the header, and whether the first file had one.
func open(f *source.File, c format.Config, b *tabular.Builder) (*sheet, error) {
	s := &sheet{scanner: scanner{file: f.Name, delimiter: c.DelimiterByte(), keepEmpty: c.Predicting}}
	s.fillEmpty = c.Predicting && b.FillsMissing()
	s.lines.Chunker = f.Chunker(c.ChunkBytes)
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
	choice := c.Header
	if b.Started() && !b.HasHeader() {
		choice = "no"
	}
	at, err := s.findHeader(choice, b.ExpectedNames())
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
		return r.isComment() && !s.hashed || len(r.cells) == 1 && tabular.KindOf(r.cells[0]) == tabular.Word
	}
	// A spreadsheet pads its title to the table's width.
	return s.full > 2 && lastFilled(r) == 1 && tabular.KindOf(r.cells[0]) == tabular.Word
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
		slices.ContainsFunc(r.cells, func(cell []byte) bool { return tabular.KindOf(cell) == tabular.Word })
}

// columns describes the file's columns for a builder.
func (s *sheet) columns() tabular.Header {
	h := tabular.Header{File: s.file, Width: s.width, Names: s.header.cells, Line: s.header.line, IsEmpty: s.isEmptyInSample}
	if k := slices.IndexFunc(s.title, func(r record) bool { return !r.isComment() }); k >= 0 {
		title := s.title[k]
		text := bytes.Join(title.cells[:lastFilled(title)], []byte{' '})
		h.Notes = []string{fmt.Sprintf("%s:%d: %s is taken for a title, and the table to start below it", s.file, title.line, diag.Quote(string(text)))}
	}
	return h
}

// isEmptyInSample reports whether no row of the sample has content in column k.
func (s *sheet) isEmptyInSample(k int) bool {
	return !slices.ContainsFunc(s.sample, func(r record) bool { return k < len(r.cells) && len(r.cells[k]) > 0 })
}
