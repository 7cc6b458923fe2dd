package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

// decompress unwraps the stream, a second time too: downloads are sometimes
// compressed again on the way.
func (f *File) decompress() error {
	for range 2 {
		head, _ := f.text.Peek(10)
		var r io.Reader
		var err error
		c := &checked{name: f.Name}
		switch magic := string(head); {
		case strings.HasPrefix(magic, "\x1f\x8b"):
			c.archive = "gzip"
			r, err = gzip.NewReader(f.text)
		case strings.HasPrefix(magic, "\x28\xb5\x2f\xfd"), len(head) >= 4 && head[0]>>4 == 5 && magic[1:4] == "\x2a\x4d\x18":
			c.archive = "zstd"
			var z *zstd.Decoder
			// 2 GiB is the window of zstd --long=31, the largest that it writes.
			if z, err = zstd.NewReader(f.text, zstd.WithDecoderMaxWindow(2<<30)); err == nil {
				r, f.closers = z, append(f.closers, z.Close)
			}
		case len(head) >= 5 && magic[:3] == "BZh" && (strings.HasPrefix("1AY&SY", magic[4:]) || head[4] == 0x17):
			c.archive = "bzip2"
			r = bzip2.NewReader(f.text)
		case strings.HasPrefix(magic, "\xfd7zXZ\x00"):
			c.archive = "xz"
			r, err = newXZReader(f.text)
		default:
			return nil
		}
		if err != nil {
			return c.explain(err)
		}
		c.r = r
		f.text, f.plain = bufio.NewReaderSize(c, headBytes), nil
	}
	return nil
}

// newXZReader reads xz and insists on the stream's footer, since the library
// takes a file cut between two blocks for complete.
func newXZReader(r io.Reader) (io.Reader, error) {
	tail := &tailReader{r: r}
	z, err := xz.NewReader(bufio.NewReader(tail))
	return readerFunc(func(p []byte) (int, error) {
		n, err := z.Read(p)
		if err == io.EOF && string(tail.last) != "YZ" {
			err = io.ErrUnexpectedEOF
		}
		return n, err
	}), err
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// A tailReader remembers the last two bytes before any padding of zeros.
type tailReader struct {
	r    io.Reader
	last []byte
}

func (t *tailReader) Read(p []byte) (int, error) {
	n, err := t.r.Read(p)
	content := bytes.TrimRight(p[:n], "\x00")
	t.last = append(t.last, content[max(len(content)-2, 0):]...)
	t.last = t.last[max(len(t.last)-2, 0):]
	return n, err
}
