package source

import (
	"errors"
	"fmt"
	"io"
)

// Ranges cuts a file that needs no decoding into chunks of whole lines, as a
// Chunker does, but looks only at their ends. Several goroutines can then read
// their chunks at once.
type Ranges struct {
	text          *io.SectionReader
	size, maxLine int
	next          int64
	window        [4096]byte
}

// Ranges returns the ranges of a file not yet read, or nil if it is a stream,
// compressed or in another encoding.
func (f *File) Ranges(size, maxLine int) *Ranges {
	if f.plain == nil {
		return nil
	}
	return &Ranges{text: f.plain, size: size, maxLine: maxLine}
}

// Next returns the next chunk's place in the file, or io.EOF.
func (r *Ranges) Next() (*io.SectionReader, error) {
	start := r.next
	if start == r.text.Size() {
		return nil, io.EOF
	}
	// The search goes back for a line end, so that a long line starts a chunk, and
	// forward only when the whole chunk is one line.
	end, err := r.text.Size(), error(nil)
	if limit := start + int64(r.size); limit < end {
		end = 0
		for to := limit; to > start+1 && end == 0 && err == nil; to -= int64(len(r.window) - 1) {
			end, err = r.lineEnd(max(to-int64(len(r.window)), start), to)
		}
		for from := limit - 1; end == 0 && err == nil; from += int64(len(r.window) - 1) {
			if from-start > int64(r.maxLine) {
				return nil, ErrLongLine
			}
			end, err = r.lineEnd(from, min(from+int64(len(r.window)), r.text.Size()))
		}
	}
	r.next = end
	return io.NewSectionReader(r.text, start, end-start), err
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
// The result ends a line and has Slack.
func ReadRange(chunk *io.SectionReader, buf []byte) ([]byte, error) {
	size := int(chunk.Size())
	if cap(buf) < size+1+Slack {
		buf = make([]byte, size+size/8+1+Slack)
	}
	buf = buf[:size]
	if err := readAt(chunk, buf, 0); err != nil {
		return buf[:0], err
	}
	if buf[size-1] != '\n' {
		buf = append(buf, '\n') // which makes CRLF of a final CR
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
