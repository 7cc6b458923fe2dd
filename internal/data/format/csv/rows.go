package csv

import (
	"bytes"
	"io"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// eachRow calls use with every row of data, cut to exactly f.width cells.
func (f *file) eachRow(use func(record) error) error {
	for {
		if err := f.nextRow(use); err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// nextRow is eachRow for the next record and the empty rows above it. It returns io.EOF at the end.
func (f *file) nextRow(use func(record) error) (err error) {
	var rec record
	if len(f.sample) > 0 {
		rec, f.sample = f.sample[0], f.sample[1:]
	} else {
		rec, err = f.next()
	}
	if err == io.EOF {
		f.skipFinalEmptyRows()
	}
	if err != nil {
		return err
	}
	if err := f.eachEmptyRow(rec.emptyAbove, use); err != nil {
		return err
	}
	switch {
	case len(rec.cells) >= f.width && rec.trimmedWidth() <= f.width:
		rec.cells = rec.cells[:f.width]
		if f.repeatsHeader(rec) {
			return nil
		}
		f.hashStartsData = f.hashStartsData || rec.startsWithHash()
		return use(rec)
	case rec.startsWithHash() && !f.hashStartsData:
		f.skippedComments.Add(f.fileName, rec.line, 1)
		return nil
	}
	return usage.Errorf("%s:%d: the table has %d columns, and this row %d; add any missing cell, quote cells that hold %q, or remove the line if it is not data",
		f.fileName, rec.line, f.width, len(rec.cells), f.delimiter)
}

// eachEmptyRow calls use with those empty rows that are data, and counts the rest.
func (f *file) eachEmptyRow(rows []emptyRow, use func(record) error) error {
	for _, row := range rows {
		if !f.emptyRowsAreData || row.width < f.width {
			f.skippedEmptyRows.Add(f.fileName, row.line, 1)
		} else if err := use(record{line: row.line, cells: make([][]byte, f.width)}); err != nil {
			return err
		}
	}
	return nil
}

// skipFinalEmptyRows counts the empty rows below the last row of data. Lines without a
// delimiter are left out, because blank lines at the end of a file are not meant as rows.
func (f *file) skipFinalEmptyRows() {
	for _, row := range f.empty {
		if row.width > 1 {
			f.skippedEmptyRows.Add(f.fileName, row.line, 1)
		}
	}
}

// repeatsHeader reports whether a record is the header again, as in files that were
// concatenated. A header without a word could equal a row of data, so it never matches.
func (f *file) repeatsHeader(r record) bool {
	return f.header.cells != nil && slices.EqualFunc(r.cells, f.header.cells[:f.width], bytes.Equal) &&
		slices.ContainsFunc(r.cells, isWord)
}
