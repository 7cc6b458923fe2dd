package csv

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/source"
)

// A scanner splits CSV text into records. It replaces encoding/csv, which has no
// limit on a line's length and does not know CR line ends. That package also
// refuses a quote inside a cell, such as an inch mark, unless LazyQuotes is set,
// and then an unclosed quote silently takes in all the rows below it.
type scanner struct {
	fileName string
	// nextChunk returns the next whole lines, or io.EOF. unread is what is left of the last.
	nextChunk func() ([]byte, error)
	unread    []byte
	line      int // the number of the last line read, from 1

	delimiter byte
	unquoted  []byte // the cells of a record that has quotes, one after another
	ends      []int  // where each cell ends in unquoted
	cells     [][]byte
	keepEmpty bool       // record the empty rows, instead of only skipping them
	empty     []emptyRow // since the last record
}

// restart returns a scanner for just the given text, with the settings of like and the buffers of s.
func (s *scanner) restart(like *scanner, text []byte) scanner {
	return scanner{
		fileName: like.fileName, delimiter: like.delimiter, keepEmpty: like.keepEmpty,
		nextChunk: func() ([]byte, error) { return nil, io.EOF }, unread: text,
		unquoted: s.unquoted, ends: s.ends, cells: s.cells,
	}
}

// nextLine returns the next line, which is valid until the following call, or io.EOF.
func (s *scanner) nextLine() (line []byte, err error) {
	if len(s.unread) == 0 {
		s.unread, err = s.nextChunk()
		if err != nil {
			return nil, err
		}
	}
	line, s.unread = source.CutLine(s.unread)
	s.line++
	return bytes.TrimPrefix(line, []byte(source.BOM)), nil
}

// next returns the next record that is not empty, or io.EOF. The record's cells
// are valid until the following call.
func (s *scanner) next() (record, error) {
	for {
		line, err := s.nextLine()
		if err == io.EOF {
			return record{}, err
		} else if err != nil {
			return record{}, source.LineError(err, s.fileName, s.line+1)
		}
		lineNumber := s.line
		if s.delimiter == ' ' || bytes.IndexByte(line, '"') >= 0 {
			err = s.splitQuoted(line)
		} else {
			err = s.split(line)
		}
		if errors.Is(err, usage.Err) {
			return record{}, err
		} else if err != nil {
			return record{}, usage.Errorf("%s:%d: %w", s.fileName, lineNumber, err)
		}
		for _, cell := range s.cells {
			if len(cell) > 0 {
				rec := record{lineNumber, s.cells, s.empty}
				s.empty = nil
				return rec, nil
			}
		}
		if s.keepEmpty {
			s.empty = append(s.empty, emptyRow{lineNumber, len(s.cells)})
		}
	}
}

var errTooWide = fmt.Errorf("the row has more cells than the limit of %d; use the LIBSVM format for data this wide", column.MaxColumns)

// split sets s.cells from a line that has no quotes.
func (s *scanner) split(line []byte) error {
	if len(line) >= column.MaxColumns && bytes.Count(line, []byte{s.delimiter}) >= column.MaxColumns {
		return errTooWide
	}
	cells, start := s.cells[:0], 0
	for i, c := range line {
		if c == s.delimiter {
			cells = append(cells, trim(line[start:i]))
			start = i + 1
		}
	}
	s.cells = append(cells, trim(line[start:]))
	return nil
}

// splitQuoted sets s.cells from a line that may have quotes, and reads further lines
// if a quoted cell continues on them. It skips the spaces before a cell, so a run of
// spaces counts as one when the delimiter is a space.
func (s *scanner) splitQuoted(line []byte) (err error) {
	s.unquoted, s.ends = s.unquoted[:0], s.ends[:0]
	for more := true; more; {
		if len(s.ends) >= column.MaxColumns {
			return errTooWide
		}
		line = bytes.TrimLeft(line, " ")
		wasQuoted := len(line) > 0 && line[0] == '"'
		if wasQuoted {
			line, err = s.unquote(line[1:])
			if err != nil {
				return err
			}
		}
		var plain []byte
		plain, line, more = bytes.Cut(line, []byte{s.delimiter})
		if wasQuoted && len(trim(plain)) > 0 {
			return fmt.Errorf("%s follows a cell's closing quote on line %d; close each quote, and double those inside a cell", diag.Quote(source.View(plain)), s.line)
		}
		s.unquoted = append(s.unquoted, plain...)
		s.ends = append(s.ends, len(s.unquoted))
	}
	s.cells = s.cells[:0]
	start := 0
	for _, end := range s.ends {
		s.cells = append(s.cells, trim(s.unquoted[start:end]))
		start = end
	}
	return nil
}

// unquote copies a quoted cell, which may go on over several lines, and returns
// what follows its closing quote.
func (s *scanner) unquote(line []byte) ([]byte, error) {
	for {
		text, rest, closed := bytes.Cut(line, []byte{'"'})
		s.unquoted = append(s.unquoted, text...)
		if closed && !bytes.HasPrefix(rest, []byte{'"'}) {
			return rest, nil
		} else if closed {
			s.unquoted = append(s.unquoted, '"') // a doubled quote stands for one
			line = rest[1:]
			continue
		}
		var err error
		line, err = s.nextLine()
		if err == io.EOF || len(s.unquoted) > source.MaxLineBytes {
			return nil, errors.New("a quote opens in this row and never closes; close it, and double those inside a cell")
		} else if err != nil {
			return nil, source.LineError(err, s.fileName, s.line+1)
		}
		s.unquoted = append(s.unquoted, '\n')
	}
}

// trim removes from the ends of a cell any white space, DOS end-of-file marks,
// zero-width spaces and byte-order marks.
func trim(cell []byte) []byte {
	if n := len(cell); n == 0 || isASCIIAboveSpace(cell[0]) && isASCIIAboveSpace(cell[n-1]) {
		return cell
	}
	return bytes.Trim(bytes.TrimSpace(cell), "\x1a\u200b"+source.BOM)
}

func isASCIIAboveSpace(c byte) bool { return ' ' < c && c < utf8.RuneSelf }
