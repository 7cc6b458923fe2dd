package source

import (
	"bufio"
	"io"
	"math"

	"github.com/klauspost/compress/zstd"

	"github.com/spyglass/spyglass/internal/base/memory"
	"github.com/spyglass/spyglass/internal/base/usage"
)

// The layout of a frame is that of RFC 8878, section 3.1.1.
const (
	zstdMaxHeaderBytes   = 18
	zstdWindowOffset     = 5 // of the window descriptor in a frame's header
	zstdBlockHeaderBytes = 3
	zstdChecksumBytes    = 4
	zstdRLEBlock         = 1 // the type of a block that repeats one byte
	zstdMaxBlockBytes    = 128 << 10

	// maxZstdWindow is the window of zstd --long=31, the largest that zstd writes.
	maxZstdWindow = 2 << 30
	// plainZstdWindow is the largest that it writes without --long or --ultra.
	plainZstdWindow = 8 << 20
)

// zstdFrames passes on a zstd archive without any zeros that pad it, and with each
// frame's window cut down to what the frame can fill.
//
// The decoder allocates the whole window at once. A frame written from a pipe declares
// the largest that its options allow, however little it holds. So the blocks of a frame
// with a large window are read ahead and counted. They take less memory than the text
// that they stand for, which the window would hold anyway.
//
// Whatever is malformed is passed on as it is, for the decoder to refuse.
type zstdFrames struct {
	name string
	r    *bufio.Reader

	ahead [][]byte // read from r, and yet to be passed on
	plain int64    // how many bytes of r to pass on after those
	// inFrame says that a block comes after those, and checksum that its frame ends with one.
	inFrame, checksum bool
}

func (z *zstdFrames) Read(p []byte) (int, error) {
	for len(z.ahead) == 0 && z.plain == 0 {
		if z.inFrame {
			z.plain = z.nextBlock()
		} else if err := z.nextFrame(); err != nil {
			return 0, err
		}
	}
	if len(z.ahead) == 0 {
		n, err := z.r.Read(p[:min(int64(len(p)), z.plain)])
		z.plain -= int64(n)
		return n, err
	}
	n := copy(p, z.ahead[0])
	z.ahead[0] = z.ahead[0][n:]
	if len(z.ahead[0]) == 0 {
		z.ahead[0] = nil
		z.ahead = z.ahead[1:]
	}
	return n, nil
}

// allTheRest is the length of something malformed.
const allTheRest = math.MaxInt64

// nextBlock returns the length of the block that comes next, with the checksum that follows the last.
func (z *zstdFrames) nextBlock() int64 {
	b, err := z.r.Peek(zstdBlockHeaderBytes)
	if err != nil {
		return allTheRest
	}
	header := int64(b[0]) | int64(b[1])<<8 | int64(b[2])<<16
	last, kind, size := header&1 != 0, header>>1&3, header>>3
	if size > zstdMaxBlockBytes {
		return allTheRest
	}
	if kind == zstdRLEBlock {
		size = 1
	}
	if last && z.checksum {
		size += zstdChecksumBytes
	}
	z.inFrame = !last
	return zstdBlockHeaderBytes + size
}

// nextFrame begins a frame, or returns io.EOF after the last.
func (z *zstdFrames) nextFrame() error {
	if err := skipZeros(z.r); err != nil {
		return err
	}
	var h zstd.Header
	head, _ := z.r.Peek(zstdMaxHeaderBytes)
	if h.Decode(head) != nil {
		z.plain = allTheRest
		return nil
	}
	z.inFrame = !h.Skippable
	z.checksum = h.HasCheckSum
	if h.WindowSize > plainZstdWindow {
		return z.shrinkWindow(h)
	}
	z.plain = int64(h.HeaderSize) + int64(h.SkippableSize)
	if h.SingleSegment { // the window is the whole content
		return z.checkWindow(min(h.FrameContentSize, maxZstdWindow))
	}
	return nil
}

// shrinkWindow reads a frame ahead until it ends or could fill its window. If it has
// ended, its header is given the smallest window that holds it.
func (z *zstdFrames) shrinkWindow(h zstd.Header) error {
	const checkBytes = 64 << 20 // of content, between two looks at the memory
	if err := z.readAhead(int64(h.HeaderSize)); err != nil {
		return err
	}
	window, content := min(h.WindowSize, maxZstdWindow), uint64(0)
	for z.inFrame && content < window {
		length := z.nextBlock()
		if length == allTheRest {
			z.plain = length
			break
		}
		if err := z.readAhead(length); err != nil {
			return err
		}
		content += zstdMaxBlockBytes
		if content%checkBytes == 0 {
			if err := z.checkWindow(content); err != nil {
				return err
			}
		}
	}
	if content < window {
		z.ahead[0][zstdWindowOffset] = zstdWindowFor(max(content, zstdMaxBlockBytes))
	}
	return z.checkWindow(content)
}

func (z *zstdFrames) readAhead(length int64) error {
	piece := make([]byte, length)
	if _, err := io.ReadFull(z.r, piece); err != nil {
		return err // never io.EOF: the piece's first bytes have been seen
	}
	z.ahead = append(z.ahead, piece)
	return nil
}

// zstdWindowFor returns the descriptor of the smallest window that holds size bytes.
func zstdWindowFor(size uint64) byte {
	for descriptor := byte(0); ; descriptor++ {
		base := uint64(1) << (10 + descriptor>>3)
		if base+base/8*uint64(descriptor&7) >= size {
			return descriptor
		}
	}
}

func (z *zstdFrames) checkWindow(size uint64) error {
	if size <= plainZstdWindow {
		return nil
	}
	if short := memory.Check(memory.Bytes(size)); short != nil {
		return usage.Errorf("%s: not enough memory: the zstd archive needs a window of at least %v, but %s; %s, or compress it without --long or --ultra",
			z.name, short.Need, short.Limit(), short.Remedy())
	}
	return nil
}
