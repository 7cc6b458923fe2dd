package wire

import (
	"errors"
	"fmt"
	"reflect"
	"sync"

	"github.com/klauspost/compress/zstd"
)

const (
	// MaxFrame is the largest frame, and the most that one may expand to.
	MaxFrame = 1 << 30
	// maxExpansion keeps a small frame from demanding much memory.
	maxExpansion = 256
	// compressed marks, in a frame's first byte, that the rest is a zstd frame.
	compressed = 0x80
	// minCompressed is the size below which zstd's header outweighs its gain.
	minCompressed = 128
)

var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false), zstd.WithSingleSegment(true))
		return e
	})
	expander = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(MaxFrame), zstd.WithDecoderMaxWindow(MaxFrame), zstd.WithDecodeAllCapLimit(true))
		return d
	})
)

// Encode returns the envelope's frame: a byte for the kind, then the
// generation and the message's fields, compressed if that makes them smaller.
// It is safe for concurrent use.
func Encode(e Envelope) []byte {
	kind := kindOf[reflect.TypeOf(e.Body)]
	const typicalSize = 256
	c := coder{bytes: append(make([]byte, 0, typicalSize), kind)}
	c.unsigned(&e.Generation)
	e.Body.code(&c)
	// Range-coded integers are already as small as they get.
	if plain := c.bytes[1:]; len(plain)-c.dense >= minCompressed {
		packed := compressor().EncodeAll(plain, append(make([]byte, 0, len(plain)), kind|compressed))
		if len(packed) < len(c.bytes) && len(plain) <= maxExpansion*len(packed) {
			return packed
		}
	}
	return c.bytes
}

// Decode is the inverse of Encode. It refuses a frame that is cut short, runs
// on, expands too far, or holds a number that is not finite. Whether indices
// and lengths suit the problem is for the receiver to check.
func Decode(frame []byte) (Envelope, error) {
	if len(frame) == 0 {
		return Envelope{}, errors.New("empty message")
	}
	kind, rest := int(frame[0]&^compressed), frame[1:]
	e := Envelope{Body: emptyMessage(kind)}
	if e.Body == nil {
		return Envelope{}, fmt.Errorf("unknown kind of message %d; run the same release on master and workers", kind)
	}
	if frame[0]&compressed != 0 {
		var err error
		rest, err = expand(rest)
		if err != nil {
			return Envelope{}, err
		}
	}
	c := coder{bytes: rest, reading: true, budget: min(MaxFrame/8, maxPerByte*len(frame))}
	c.unsigned(&e.Generation)
	e.Body.code(&c)
	if c.err == nil && len(c.bytes) > 0 {
		c.err = fmt.Errorf("%d bytes follow its end", len(c.bytes))
	}
	if c.err != nil {
		return Envelope{}, fmt.Errorf("bad %s message: %w", Name(e.Body), c.err)
	}
	return e, nil
}

func expand(packed []byte) ([]byte, error) {
	var header zstd.Header
	if err := header.Decode(packed); err != nil || !header.HasFCS {
		return nil, errors.New("compressed message without a valid header")
	}
	if size := header.FrameContentSize; size > MaxFrame || size > maxExpansion*uint64(len(packed)+1) {
		return nil, fmt.Errorf("a message of %d bytes would expand to %d, which is too far", len(packed), size)
	}
	plain, err := expander().DecodeAll(packed, make([]byte, 0, header.FrameContentSize))
	if err != nil {
		return nil, fmt.Errorf("compressed message: %w", err)
	}
	return plain, nil
}

// Name returns the name of the message's kind.
func Name(m Message) string { return reflect.TypeOf(m).Elem().Name() }
