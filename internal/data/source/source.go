// Package source turns the paths that a user gives into streams of text. It
// expands directories and undoes compression and encodings, known by content.
package source

import (
	"bufio"
	"errors"
	"io"
	"os"
	"slices"

	"github.com/spyglass/spyglass/internal/usage"
)

// headBytes is how much of a file is looked at to tell its format.
const headBytes = 64 << 10

// A File is an open input, read as UTF-8 text without a byte-order mark.
// Bytes of an unnamed legacy code page pass through; see [Text].
type File struct {
	Name    string // for messages
	text    *bufio.Reader
	plain   *io.SectionReader // the text in a regular file, where it needs no decoding
	closers []func()
}

// Open opens the file at path, or reads raw under that name when raw is not nil.
// An empty encoding is worked out from the content.
func Open(path, encoding string, raw io.Reader) (*File, error) {
	f := &File{Name: Name(path)}
	if raw == nil {
		file, err := os.Open(path)
		if err != nil {
			return nil, pathError(path, err)
		}
		f.closers = append(f.closers, func() { file.Close() })
		raw = file
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
			f.plain = io.NewSectionReader(file, 0, info.Size())
		}
	}
	f.text = bufio.NewReaderSize(&checked{r: raw, name: f.Name}, headBytes)
	err := f.decompress()
	if err == nil {
		err = f.decode(encoding)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Read implements io.Reader. Its errors name the file.
func (f *File) Read(p []byte) (int, error) { return f.text.Read(p) }

// Head returns the start of the text without consuming it, and whether that is
// the whole. It is valid until the next Read.
func (f *File) Head() (head []byte, whole bool) {
	head, err := f.text.Peek(headBytes) // an error comes again when it is read
	return head, err == io.EOF
}

// Close releases the file.
func (f *File) Close() {
	for _, release := range slices.Backward(f.closers) {
		release()
	}
}

// A checked reader explains its errors and repeats them, so that one met while
// peeking is never lost.
type checked struct {
	r       io.Reader
	name    string
	archive string // "" for the file itself
	err     error
}

func (c *checked) Read(p []byte) (n int, err error) {
	if c.err == nil {
		if n, c.err = c.r.Read(p); c.err != nil && c.err != io.EOF {
			c.err = c.explain(c.err)
		}
	}
	return n, c.err
}

func (c *checked) explain(err error) error {
	switch {
	case errors.Is(err, usage.Err):
		return err
	case c.archive == "":
		return usage.Errorf("%s: cannot be read: %w", c.name, err)
	case errors.Is(err, io.ErrUnexpectedEOF), err == io.EOF:
		return usage.Errorf("%s: the %s archive is truncated; copy or download it again", c.name, c.archive)
	}
	return usage.Errorf("%s: the %s archive is damaged or truncated (%v); copy or download it again", c.name, c.archive, err)
}
