// Package split copies the rows of data files into shard files. It does not hold
// the features in memory, so the data may be larger than memory.
package split

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/spyglass/spyglass/internal/data/format"
	"github.com/spyglass/spyglass/internal/data/format/libsvm"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/data/source"
)

// A Splitter reads its input twice: once to check and count the rows, and once to
// copy them as they are written.
type Splitter struct {
	Rows      int
	Extension string    // for the shard files, such as ".svm" or ".csv"
	Files     []string  // the inputs, with directories expanded
	Weights   []float64 // from Options.RowWeights
	Warnings  []string  // from reading the inputs

	reader  read.Reader
	opener  *source.Opener
	copier  format.Copier
	nextRow func() ([]byte, error, bool)
	stop    func()
}

// New checks and counts the rows. An input that can be read only once, such as a
// pipe, is kept in a temporary file in tempDir until Close.
func New(r read.Reader, paths []string, tempDir string) (*Splitter, error) {
	files, err := source.Expand(paths)
	if err != nil {
		return nil, err
	}
	opener := r.Opener()
	if err := opener.Spool(files, tempDir); err != nil {
		opener.Close()
		return nil, err
	}
	count, err := r.Count(opener, paths)
	if err != nil {
		opener.Close()
		return nil, err
	}
	shardFormat := cmp.Or(count.Format, libsvm.Format)
	s := &Splitter{
		Rows: count.Rows, Extension: shardFormat.Extension, Files: files, Weights: count.Weights, Warnings: count.Warnings,
		reader: r, opener: opener, copier: shardFormat.NewCopier(r.Config()),
	}
	s.nextRow, s.stop = iter.Pull2(s.rows)
	return s, nil
}

// Close releases the inputs.
func (s *Splitter) Close() {
	s.stop()
	s.opener.Close()
}

// Copy writes the next n rows to w, under the header if there is one.
func (s *Splitter) Copy(w io.Writer, n int) error {
	for i := range n {
		row, err, ok := s.nextRow()
		if !ok {
			return errors.New("the input lost rows while it was being split; split it again when it is complete")
		} else if err != nil {
			return err
		}
		if i == 0 {
			row = slices.Concat(s.copier.Header(), row)
		}
		if _, err := w.Write(row); err != nil {
			return err
		}
	}
	return nil
}

// CheckEnd refuses an input that has more rows than were counted. Call it after the last Copy.
func (s *Splitter) CheckEnd() error {
	_, err, more := s.nextRow()
	if more && err == nil {
		return errors.New("the input gained rows while it was being split; split it again when it is complete")
	}
	return err
}

// rows yields the text of each row, with its line end.
func (s *Splitter) rows(yield func([]byte, error) bool) {
	errStopped := errors.New("stopped")
	emit := func(row []byte) error {
		if !yield(row, nil) {
			return errStopped
		}
		return nil
	}
	err := s.opener.Each(s.Files, func(f *source.File) error {
		if s.reader.Detect(f) == nil {
			return nil // counting found no rows in it, whatever a copier would make of its lines
		}
		return s.copier.Copy(f, emit)
	})
	if err != nil && err != errStopped {
		yield(nil, err)
	}
}
