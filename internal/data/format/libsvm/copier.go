package libsvm

import (
	"github.com/spyglass/spyglass/internal/data/format"
	"github.com/spyglass/spyglass/internal/data/source"
)

// A copier passes on the lines that hold rows, as they are written.
type copier struct{ row []byte }

func newCopier(format.Config) format.Copier { return &copier{} }

// Header implements [format.Copier]. LIBSVM files have none.
func (c *copier) Header() []byte { return nil }

// Copy implements [format.Copier].
func (c *copier) Copy(f *source.File, emit func(row []byte) error) error {
	return f.EachLine(func(line []byte, _ int) error {
		if field, _ := cutField(line); len(field) == 0 {
			return nil
		}
		c.row = append(append(c.row[:0], line...), '\n')
		return emit(c.row)
	})
}
