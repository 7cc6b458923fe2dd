package source

import (
	"errors"
	"fmt"
	"io"
)

// Ranges cuts a file that needs no decoding into chunks of whole lines, as a
// Chunker does, but reads only the bytes near their ends. Several goroutines can then read
// their chunks at once.
type Ranges struct {
	text          *io.SectionReader
	size, maxLine int
	next          int64
	last          int64      // the length of the last chunk
	window        [4096]byte // for seeking a line end; one page, which usually has one
}

// Ranges returns the ranges of a file not yet read, or nil if it is a stream,
// compressed or in another encoding.
func (f *File) Ranges(size, maxLine int) *Ranges {
	if f.seekable == nil {
		return nil
	}
	return &Ranges{text: f.seekable, size: size, maxLine: maxLine}
}

// Next returns the section of the file that holds the next chunk, or io.EOF.
func (r *Ranges) Next() (*io.SectionReader, error) {
	start := r.next
	if start == r.text.Size() {
		return nil, io.EOF
	}
	end, err := r.chunkEnd(start)
	if err != nil {
		return nil, err
	}
	r.next, r.last = end, end-start
	return io.NewSectionReader(r.text, start, end-start), nil
}

// chunkEnd returns the end of the chunk that begins at start. It searches backward from
// the chunk's full size for a line end, so a long line goes to the next chunk. It searches
// forward only if the first line is longer than that size.
func (r *Ranges) chunkEnd(start int64) (int64, error) {
	limit := start + int64(r.size)
	if limit >= r.text.Size() {
		return r.text.Size(), nil
	}
	window := int64(len(r.window))
	// The long lines of a wide table are about equally long, and so are its chunks.
	if guess := start + r.last; r.last > window && guess < limit-window {
		if end, err := r.lineEnd(guess-window/2, guess+window/2); end > 0 || err != nil {
			return end, err
		}
	}
	step := window - 1 // windows overlap by a byte, so that one of them has both halves of a CRLF
	for to := limit; to > start+1; to -= step {
		if end, err := r.lineEnd(max(to-window, start), to); end > 0 || err != nil {
			return end, err
		}
	}
	for from := limit - 1; from-start <= int64(r.maxLine); from += step {
		if end, err := r.lineEnd(from, min(from+window, r.text.Size())); end > 0 || err != nil {
			return end, err
		}
	}
	return 0, ErrLongLine
}

// lineEnd returns the offset after the last line end between two offsets, or 0.
func (r *Ranges) lineEnd(from, to int64) (int64, error) {
	if to == r.text.Size() {
		return to, nil
	}
	window := r.window[:to-from]
	if err := readAt(r.text, window, from); err != nil {
		return 0, err
	}
	if end := lastLineEnd(window); end > 0 {
		return from + int64(end), nil
	}
	return 0, nil
}

// ReadRange reads a chunk from [Ranges.Next] into buf, if that is large enough.
// The result ends with a line end and has Padding.
func ReadRange(chunk *io.SectionReader, buf []byte) ([]byte, error) {
	size := int(chunk.Size())
	if cap(buf) < size+1+Padding {
		buf = make([]byte, WithHeadroom(size)+1+Padding)
	}
	buf = buf[:size]
	if err := readAt(chunk, buf, 0); err != nil {
		return buf[:0], err
	}
	if buf[size-1] != '\n' {
		buf = append(buf, '\n') // after a final CR this makes a CRLF, which is still one line end
	}
	return buf, nil
}

var errChanged = errors.New("the file grew shorter while it was read; try again when it is complete")

func readAt(r io.ReaderAt, buf []byte, offset int64) error {
	if n, err := r.ReadAt(buf, offset); n < len(buf) && err == io.EOF {
		return errChanged
	} else if n < len(buf) {
		return fmt.Errorf("the file cannot be read: %w", err)
	}
	return nil
}
