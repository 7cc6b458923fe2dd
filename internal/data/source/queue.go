package source

import (
	"io"
	"sync"
)

// A Queue hands out the chunks of one file, in order, to parsers that run in parallel.
//
// If the file is seekable, only the search for a chunk's end happens under the lock,
// and each parser reads its own chunk. A stream is read under the lock, so one parser
// decompresses while the others parse.
type Queue struct {
	mu     sync.Mutex // guards all the fields
	stream Chunker
	ranges *Ranges // nil unless the file is seekable
	taken  int
	err    error // io.EOF after the last chunk
}

// Queue returns the chunks of a file not yet read. A size of 0 means DefaultChunkBytes.
func (f *File) Queue(size int) *Queue {
	stream := f.Chunker(size)
	return &Queue{stream: stream, ranges: f.Ranges(stream.Size, stream.MaxLine)}
}

// Size returns the size of a chunk.
func (q *Queue) Size() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.stream.Size
}

// SetSize changes the size of the chunks from now on.
func (q *Queue) SetSize(size int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.stream.Size = size
	if q.ranges != nil {
		q.ranges.size = size
	}
}

// Take returns the next chunk as [Chunker.Next] does, and its number from 0. An error has
// the number that its chunk would have had, and so does io.EOF.
func (q *Queue) Take(buf []byte) (text []byte, number int, err error) {
	text = buf[:0]
	var unread *io.SectionReader
	q.mu.Lock()
	if q.err == nil && q.ranges != nil {
		unread, q.err = q.ranges.Next()
	} else if q.err == nil {
		text, q.err = q.stream.Next(buf)
	}
	number, err = q.taken, q.err
	q.taken++
	q.mu.Unlock()
	if err == nil && unread != nil {
		text, err = ReadRange(unread, buf)
	}
	return text, number, err
}
