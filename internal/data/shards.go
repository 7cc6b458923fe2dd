package data

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"iter"
	"os"
	"slices"

	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/usage"
)

// A Cutter copies rows into shard files as they are written, without holding
// them in memory. It reads its input twice: once to check and count the rows.
type Cutter struct {
	Rows      int
	Extension string    // ".svm" or ".csv"
	Files     []string  // the inputs, with directories expanded
	Weights   []float64 // from Options.RowWeights

	reader Reader
	header []byte
	next   func() ([]byte, error, bool)
	stop   func()
}

// NewCutter checks and counts the rows. An input that can be read only once,
// such as a pipe, is kept in a temporary file under scratch until Close.
func (r Reader) NewCutter(paths []string, scratch string) (_ *Cutter, err error) {
	c := &Cutter{Extension: ".svm", reader: r}
	defer func() {
		if err != nil {
			c.Close()
		}
	}()
	if c.Files, err = source.Expand(paths); err != nil {
		return nil, err
	}
	if err := c.spool(scratch); err != nil {
		return nil, err
	}
	c.reader.countOnly = true
	t, err := c.reader.Read(c.Files)
	if err != nil {
		return nil, err
	}
	if c.Rows, c.Weights = t.rows, t.weights; t.frame != nil {
		c.Extension = ".csv"
	}
	c.next, c.stop = iter.Pull2(c.rows)
	return c, nil
}

func (c *Cutter) spool(scratch string) error {
	c.reader.spooled = map[string]*os.File{}
	for _, path := range c.Files {
		from := c.reader.stdin()
		if path != source.Stdin {
			if info, err := os.Stat(path); err != nil || info.Mode().IsRegular() {
				continue
			}
			pipe, err := os.Open(path)
			if err != nil {
				return usage.Errorf("%w; check the path", err)
			}
			defer pipe.Close()
			from = pipe
		}
		f, err := os.CreateTemp(scratch, ".spool")
		if err != nil {
			return err
		}
		c.reader.spooled[path] = f
		// Unlinked at once, it cannot outlive the process.
		if err := os.Remove(f.Name()); err != nil {
			return err
		}
		if _, err := io.Copy(f, from); err != nil {
			return err
		}
	}
	return nil
}

// Close releases the inputs.
func (c *Cutter) Close() {
	if c.stop != nil {
		c.stop()
	}
	for _, f := range c.reader.spooled {
		f.Close()
	}
}

// Copy writes the next n rows to w, under the header if there is one.
func (c *Cutter) Copy(w io.Writer, n int) error {
	for i := range n {
		row, err, ok := c.next()
		if !ok {
			return errors.New("the input lost rows while it was being split; split it again when it is complete")
		} else if err != nil {
			return err
		}
		if i == 0 {
			row = slices.Concat(c.header, row)
		}
		if _, err := w.Write(row); err != nil {
			return err
		}
	}
	return nil
}

// rows yields each row's text, with its line end.
func (c *Cutter) rows(yield func([]byte, error) bool) {
	stopped := errors.New("stopped")
	emit := func(row []byte) error {
		if !yield(row, nil) {
			return stopped
		}
		return nil
	}
	var row []byte
	records := recordCopier{csvReader: newCSVReader(c.reader), header: &c.header}
	err := c.reader.eachFile(c.Files, func(f *source.File) error {
		if c.Extension == ".csv" && c.reader.formatOf(f) != "" {
			return records.copy(f, emit)
		}
		return c.reader.eachLine(f, func(line []byte, _ int) error {
			if field, _ := cutField(line); len(field) == 0 {
				return nil
			}
			row = append(append(row[:0], line...), '\n')
			return emit(row)
		})
	})
	if err != nil && err != stopped {
		yield(nil, err)
	}
}

// A recordCopier writes the records of CSV files with the first file's delimiter
// and order of columns.
type recordCopier struct {
	*csvReader
	header *[]byte
	text   bytes.Buffer
	writer *csv.Writer
	cells  []string
}

func (c *recordCopier) copy(f *source.File, emit func([]byte) error) error {
	s, err := c.open(f)
	if err != nil || s.width == 0 {
		return err
	}
	columns, err := c.arrange(s)
	if err != nil {
		return err
	}
	position := map[*builder]int{}
	for k, b := range c.columns {
		position[b] = k
	}
	format := func(cells [][]byte) []byte {
		for k, b := range columns {
			c.cells[position[b]] = source.View(cells[k])
		}
		c.text.Reset()
		_ = c.writer.Write(c.cells) // into memory, with a delimiter that Options.Check passed
		c.writer.Flush()
		return c.text.Bytes()
	}
	if c.writer == nil {
		c.writer, c.cells = csv.NewWriter(&c.text), make([]string, s.width)
		if c.writer.Comma = rune(s.delimiter); s.header.cells != nil {
			*c.header = bytes.Clone(format(s.header.cells))
		}
	}
	return s.each(func(rec record) error { return emit(format(rec.cells)) })
}
