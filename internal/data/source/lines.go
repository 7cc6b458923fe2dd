package source

import (
	"bytes"
	"cmp"
	"errors"
	"io"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// ErrLongLine is returned for a line longer than a Chunker's limit.
var ErrLongLine = errors.New("line too long")

// Padding is the capacity that a chunk has past its length, so that a parser can load
// several bytes at once near its end. It is far more than any one load takes.
const Padding = 128

// WithHeadroom returns the capacity to allocate for n elements in a buffer that is used
// for chunk after chunk. Chunks differ a little in size, and an eighth more saves
// allocating again for the larger ones.
func WithHeadroom(n int) int { return n + n/8 }

// MaxLineBytes bounds a line of a data file. It is far above real use, and stops
// a file without line ends from filling memory.
const MaxLineBytes = 256 << 20

// DefaultChunkBytes keeps a chunk and its parsed entries in a core's own cache.
const DefaultChunkBytes = 256 << 10

// A Chunker cuts text into chunks of whole lines. A line ends in LF, CRLF or CR.
type Chunker struct {
	Reader  io.Reader
	Size    int // of a chunk in bytes, unless one line is longer
	MaxLine int // in bytes; a longer line gives ErrLongLine

	rest []byte // read, but part of the next chunk
	err  error
}

// Chunker returns a Chunker of the file's text. A size of 0 means DefaultChunkBytes.
func (f *File) Chunker(size int) Chunker {
	c := Chunker{Reader: f, Size: cmp.Or(size, DefaultChunkBytes), MaxLine: MaxLineBytes}
	if head, whole := f.Head(); whole {
		c.Size = min(c.Size, len(head)+1)
	}
	return c
}

// Next returns the next chunk, in buf if that is large enough, or io.EOF after the last.
// Every chunk ends with a line end and has Padding. If reading fails in the middle of a
// line, no part of that line is returned.
func (c *Chunker) Next(buf []byte) ([]byte, error) {
	buf = buf[:0]
	// The size doubles until the chunk has a whole line.
	for size := c.Size + len(c.rest); c.err == nil; size = min(2*size, c.MaxLine+len("\r\n")) {
		if cap(buf) < size+1+Padding { // the 1 is for a final line end that the file may lack
			buf = append(make([]byte, 0, size-c.Size+WithHeadroom(c.Size)+1+Padding), buf...)
		}
		buf = append(buf, c.rest...)
		c.rest = c.rest[:0]
		for len(buf) < size && c.err == nil {
			var n int
			n, c.err = c.Reader.Read(buf[len(buf):size])
			buf = buf[:len(buf)+n]
		}
		if c.err == io.EOF && len(buf) > 0 {
			if buf[len(buf)-1] != '\n' {
				buf = append(buf, '\n')
			}
			return buf, nil
		}
		if end := lastLineEnd(buf); end > 0 {
			c.rest = append(c.rest, buf[end:]...)
			return buf[:end], nil
		}
		if len(buf) > c.MaxLine {
			c.err = ErrLongLine
		}
	}
	return buf[:0], c.err
}

// lastLineEnd returns the length of text's whole lines. A final CR may be half
// of a CRLF, so it ends no line yet.
func lastLineEnd(text []byte) int {
	if i := lastIndexByte(text, '\n'); i >= 0 || len(text) == 0 {
		return i + 1
	}
	return lastIndexByte(text[:len(text)-1], '\r') + 1
}

// lastIndexByte is bytes.LastIndexByte, which reads a byte at a time, but passes over most text with the faster bytes.IndexByte.
func lastIndexByte(text []byte, c byte) int {
	const window = 256
	for to := len(text); to > 0; to -= window {
		from := max(to-window, 0)
		if bytes.IndexByte(text[from:to], c) >= 0 {
			return from + bytes.LastIndexByte(text[from:to], c)
		}
	}
	return -1
}

// CutLine returns text's first line, without its end, and the rest.
func CutLine(text []byte) (line, rest []byte) {
	// A file usually has only one of LF and CR, and a search for the other would run to
	// the end of the text. So both are sought in windows about the length of a line.
	const window = 512
	for from := 0; from < len(text); from += window {
		part := text[from:min(from+window, len(text))]
		lf := bytes.IndexByte(part, '\n')
		if lf >= 0 {
			part = part[:lf]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			return text[:from+cr], bytes.TrimPrefix(text[from+cr+1:], []byte{'\n'})
		} else if lf >= 0 {
			return text[:from+lf], text[from+lf+1:]
		}
	}
	return text, nil
}

// Lines reads a Chunker line by line.
type Lines struct {
	Chunker
	Number      int    // of the line last returned, from 1
	buf, unread []byte // the current chunk, and the part of it after that line
}

// Next returns the next line, which is valid until the following call, or io.EOF.
func (l *Lines) Next() (line []byte, err error) {
	if len(l.unread) == 0 {
		l.buf, err = l.Chunker.Next(l.buf)
		if err != nil {
			return nil, err
		}
		l.unread = l.buf
	}
	line, l.unread = CutLine(l.unread)
	l.Number++
	return bytes.TrimPrefix(line, []byte(BOM)), nil
}

// EachLine calls use with each line of the file and its number from 1, until that fails.
func (f *File) EachLine(use func(line []byte, lineNumber int) error) error {
	lines := Lines{Chunker: f.Chunker(0)}
	for {
		line, err := lines.Next()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return LineError(err, f.Name, lines.Number+1)
		}
		if err := use(line, lines.Number); err != nil {
			return err
		}
	}
}

// LineError turns an error from reading a line into a message that names the line.
func LineError(err error, file string, line int) error {
	if errors.Is(err, ErrLongLine) {
		return usage.Errorf("%s:%d: the line is longer than the limit of %d MiB; check that the file has line ends", file, line, MaxLineBytes>>20)
	}
	if errors.Is(err, usage.Err) {
		return usage.Errorf("%w (reading stopped at line %d)", err, line)
	}
	return usage.Errorf("%s:%d: %w", file, line, err)
}
