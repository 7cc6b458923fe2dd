package csv

import (
	"bytes"
	"encoding/csv"

	"github.com/spyglass/spyglass/internal/data/format"
	"github.com/spyglass/spyglass/internal/data/format/tabular"
	"github.com/spyglass/spyglass/internal/data/source"
)

// A copier writes the rows of CSV files with the delimiter and the order of
// columns that the first file has.
type copier struct {
	config  format.Config
	builder *tabular.Builder // only matches each file's columns to the first file's
	header  []byte

	writer *csv.Writer // into line
	line   bytes.Buffer
	cells  []string
}

func newCopier(c format.Config) format.Copier {
	return &copier{config: c, builder: tabular.NewBuilder(c)}
}

// Header implements [format.Copier].
func (c *copier) Header() []byte { return c.header }

// Copy implements [format.Copier].
func (c *copier) Copy(text *source.File, emit func(row []byte) error) error {
	f, err := open(text, c.config, c.builder)
	if err != nil || f.width == 0 {
		return err
	}
	if err := c.builder.StartFile(f.columns()); err != nil {
		return err
	}
	positions := c.builder.Positions()
	if c.writer == nil {
		c.writer = csv.NewWriter(&c.line)
		c.writer.Comma = rune(f.delimiter)
		c.cells = make([]string, f.width)
		if f.header.cells != nil {
			c.header = bytes.Clone(c.encode(f.header.cells, positions))
		}
	}
	return f.eachRow(func(rec record) error { return emit(c.encode(rec.cells, positions)) })
}

// encode returns a line of CSV that has cell k at positions[k]. It is valid until the next call.
func (c *copier) encode(cells [][]byte, positions []int) []byte {
	for k, position := range positions {
		c.cells[position] = source.View(cells[k])
	}
	c.line.Reset()
	_ = c.writer.Write(c.cells) // cannot fail: it writes to memory, with a delimiter that Options.Check passed
	c.writer.Flush()
	return c.line.Bytes()
}
