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

const (
	// maxCompressionLayers allows for a compressed download that was compressed again
	// on the way.
	maxCompressionLayers = 2
	// maxMagicBytes is the length of the longest signature, which is bzip2's.
	maxMagicBytes = 10
	// maxZstdWindow is the window of zstd --long=31, the largest that zstd writes.
	maxZstdWindow = 2 << 30
	// xzFooterMagic ends every xz stream.
	xzFooterMagic = "YZ"
)

// decompress replaces the file's text by its decompressed content, if it is compressed.
func (f *File) decompress() error {
	for range maxCompressionLayers {
		head, _ := f.text.Peek(maxMagicBytes)
		layer := &stickyReader{name: f.Name}
		var err error
		switch magic := string(head); {
		case strings.HasPrefix(magic, "\x1f\x8b"):
			layer.archive = "gzip"
			layer.r, err = gzip.NewReader(f.text)
		case isZstd(magic):
			layer.archive = "zstd"
			var z *zstd.Decoder
			z, err = zstd.NewReader(f.text, zstd.WithDecoderMaxWindow(maxZstdWindow))
			if err == nil {
				layer.r = z
				f.closers = append(f.closers, z.Close)
			}
		case isBzip2(magic):
			layer.archive = "bzip2"
			layer.r = bzip2.NewReader(f.text)
		case strings.HasPrefix(magic, "\xfd7zXZ\x00"):
			layer.archive = "xz"
			layer.r, err = newXZReader(f.text)
		default:
			return nil
		}
		if err != nil {
			return layer.explain(err)
		}
		f.text = bufio.NewReaderSize(layer, maxHeadBytes)
		f.seekable = nil
	}
	return nil
}

// isZstd recognises a zstd frame, and also a skippable frame, whose first byte is any
// from 0x50 to 0x5f.
func isZstd(magic string) bool {
	return strings.HasPrefix(magic, "\x28\xb5\x2f\xfd") ||
		magic != "" && magic[0]&0xf0 == 0x50 && strings.HasPrefix(magic[1:], "\x2a\x4d\x18")
}

// isBzip2 recognises a bzip2 stream. Text could start with "BZh" too, so it also checks
// what follows the digit for the block size: a block, or the end of an empty stream.
func isBzip2(magic string) bool {
	const (
		headerBytes     = len("BZh9")
		blockMagic      = "1AY&SY"
		endOfStreamByte = 0x17
	)
	return len(magic) > headerBytes && strings.HasPrefix(magic, "BZh") &&
		(strings.HasPrefix(blockMagic, magic[headerBytes:]) || magic[headerBytes] == endOfStreamByte)
}

// newXZReader reads xz, and fails if the stream does not end with its footer. The
// library alone would accept a file that is truncated between two blocks.
func newXZReader(r io.Reader) (io.Reader, error) {
	tail := &tailReader{r: r}
	z, err := xz.NewReader(bufio.NewReader(tail))
	return readerFunc(func(p []byte) (int, error) {
		n, err := z.Read(p)
		if err == io.EOF && string(tail.last) != xzFooterMagic {
			err = io.ErrUnexpectedEOF
		}
		return n, err
	}), err
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// A tailReader remembers the last bytes that it read, as many as xzFooterMagic has. It
// ignores trailing zeros, with which an xz stream may be padded.
type tailReader struct {
	r    io.Reader
	last []byte
}

func (t *tailReader) Read(p []byte) (int, error) {
	n, err := t.r.Read(p)
	content := bytes.TrimRight(p[:n], "\x00")
	t.last = append(t.last, content[max(len(content)-len(xzFooterMagic), 0):]...)
	t.last = t.last[max(len(t.last)-len(xzFooterMagic), 0):]
	return n, err
}
