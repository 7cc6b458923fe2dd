package csv

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/usage"
)

// A record is one row of a CSV file, its cells unquoted and trimmed.
type record struct {
	line  int
	cells [][]byte
	above []emptyRow // since the record before, if the scanner keeps them
}

// An emptyRow is a line with nothing in its cells.
type emptyRow struct{ line, cells int }

// filled returns the number of cells that are not empty.
func (r record) filled() int {
	n := 0
	for _, cell := range r.cells {
		if len(cell) > 0 {
			n++
		}
	}
	return n
}

func (r record) isComment() bool { return bytes.HasPrefix(r.cells[0], []byte{'#'}) }

func (r record) clone() record {
	cells := make([][]byte, len(r.cells))
	for i, cell := range r.cells {
		cells[i] = bytes.Clone(cell)
	}
	return record{r.line, cells, r.above}
}

// A scanner cuts CSV text into records. encoding/csv does not serve here: it
// reads lines without bound, knows no CR line ends, and refuses an inch mark in
// a cell unless it may also let an unclosed quote swallow the rows below.
type scanner struct {
	file      string
	lines     source.Lines
	delimiter byte
	quoted    []byte // the text of a record that has quotes
	ends      []int  // of its cells
	cells     [][]byte
	keepEmpty bool
	empty     []emptyRow // since the last record
}

// next returns the next record that is not blank, valid until the call after,
// or io.EOF.
func (s *scanner) next() (record, error) {
	for {
		line, err := s.lines.Next()
		if err == io.EOF {
			return record{}, err
		} else if err != nil {
			return record{}, source.LineError(err, s.file, s.lines.Number+1)
		}
		number := s.lines.Number
		if s.delimiter == ' ' || bytes.IndexByte(line, '"') >= 0 {
			err = s.splitQuoted(line)
		} else {
			err = s.split(line)
		}
		if errors.Is(err, usage.Err) {
			return record{}, err
		} else if err != nil {
			return record{}, usage.Errorf("%s:%d: %w", s.file, number, err)
		}
		for _, cell := range s.cells {
			if len(cell) > 0 {
				rec := record{number, s.cells, s.empty}
				s.empty = nil
				return rec, nil
			}
		}
		if s.keepEmpty {
			s.empty = append(s.empty, emptyRow{number, len(s.cells)})
		}
	}
}

var errTooWide = fmt.Errorf("the row has more cells than the limit of %d; use the LIBSVM format for data this wide", column.MaxColumns)

func (s *scanner) split(line []byte) error {
	if len(line) >= column.MaxColumns && bytes.Count(line, []byte{s.delimiter}) >= column.MaxColumns {
		return errTooWide
	}
	cells, start := s.cells[:0], 0
	for i, c := range line {
		if c == s.delimiter {
			cells, start = append(cells, trim(line[start:i])), i+1
		}
	}
	s.cells = append(cells, trim(line[start:]))
	return nil
}

func (s *scanner) splitQuoted(line []byte) (err error) {
	s.quoted, s.ends = s.quoted[:0], s.ends[:0]
	for more := true; more; {
		if len(s.ends) >= column.MaxColumns {
			return errTooWide
		}
		line = bytes.TrimLeft(line, " ")
		wasQuoted := len(line) > 0 && line[0] == '"'
		if wasQuoted {
			if line, err = s.unquote(line[1:]); err != nil {
				return err
			}
		}
		var plain []byte
		plain, line, more = bytes.Cut(line, []byte{s.delimiter})
		if wasQuoted && len(trim(plain)) > 0 {
			return fmt.Errorf("%s follows a cell's closing quote on line %d; close each quote, and double those inside a cell", diag.Quote(source.View(plain)), s.lines.Number)
		}
		s.quoted = append(s.quoted, plain...)
		s.ends = append(s.ends, len(s.quoted))
	}
	s.cells = s.cells[:0]
	start := 0
	for _, end := range s.ends {
		s.cells, start = append(s.cells, trim(s.quoted[start:end])), end
	}
	return nil
}

// unquote copies a quoted cell, which may go on over several lines, and returns
// what follows its closing quote.
func (s *scanner) unquote(line []byte) ([]byte, error) {
	for {
		text, rest, closed := bytes.Cut(line, []byte{'"'})
		s.quoted = append(s.quoted, text...)
		if closed && !bytes.HasPrefix(rest, []byte{'"'}) {
			return rest, nil
		} else if closed {
			s.quoted, line = append(s.quoted, '"'), rest[1:]
			continue
		}
		var err error
		if line, err = s.lines.Next(); err == io.EOF || len(s.quoted) > s.lines.MaxLine {
			return nil, errors.New("a quote opens in this row and never closes; close it, and double those inside a cell")
		} else if err != nil {
			return nil, source.LineError(err, s.file, s.lines.Number+1)
		}
		s.quoted = append(s.quoted, '\n')
	}
}

func trim(cell []byte) []byte {
	if n := len(cell); n == 0 || cell[0]-'!' < 0x80-'!' && cell[n-1]-'!' < 0x80-'!' {
		return cell
	}
	return bytes.Trim(bytes.TrimSpace(cell), "\x1a\u200b"+source.BOM)
}
