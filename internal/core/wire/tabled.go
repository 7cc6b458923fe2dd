package wire

import (
	"bytes"
	"slices"

	"github.com/klauspost/compress/fse"
)

const (
	// A list of at least minTabled integers goes in chunks of chunkLength, each with a table of
	// its own frequencies. That is several times as fast as the range coder, and as short.
	minTabled, chunkLength = 1 << 15, 1 << 13
	// escape is the symbol of an integer that is too large to have its own.
	escape = 255
	// A chunk that takes under a byte for this many integers is nearly all zeros.
	// The range coder is then both fast and the shorter.
	maxTabledPerByte = 16
)

// longIntegers codes a list whose length is known, chunk by chunk. A chunk is either
// range coded, or a symbol for each integer under finite state entropy coding (Duda's
// asymmetric numeral systems), and then the integers that escaped.
func (c *coder) longIntegers(v []int64) {
	var scratch fse.Scratch
	symbols := make([]byte, chunkLength)
	for chunk := range slices.Chunk(v, chunkLength) {
		if c.reading {
			c.readChunk(chunk, &scratch)
		} else {
			c.writeChunk(chunk, symbols[:len(chunk)], &scratch)
		}
		if c.err != nil {
			return
		}
	}
}

func (c *coder) writeChunk(chunk []int64, symbols []byte, scratch *fse.Scratch) {
	var escaped []int64
	for k, value := range chunk {
		zigzag := uint64(value<<1 ^ value>>63)
		symbols[k] = byte(min(zigzag, escape))
		if zigzag >= escape {
			escaped = append(escaped, value)
		}
	}
	// An error says that the symbols are all alike, or do not compress.
	coded, err := fse.Compress(symbols, scratch)
	size := len(coded)
	if err != nil || size*maxTabledPerByte < len(chunk) {
		size = 0
	}
	c.count(&size)
	if size == 0 {
		c.rangeCoded(chunk)
		return
	}
	c.bytes, c.dense = append(c.bytes, coded...), c.dense+size
	c.rangeCoded(escaped)
}

func (c *coder) readChunk(chunk []int64, scratch *fse.Scratch) {
	var size int
	c.count(&size)
	if size == 0 {
		c.rangeCoded(chunk)
		return
	}
	scratch.DecompressLimit = 2 * chunkLength
	symbols, err := fse.Decompress(c.take(size), scratch)
	if err != nil || len(symbols) != len(chunk) {
		c.fail(errRange)
		return
	}
	escaped := make([]int64, bytes.Count(symbols, []byte{escape}))
	c.rangeCoded(escaped)
	for k, symbol := range symbols {
		chunk[k] = int64(symbol>>1) ^ -int64(symbol&1)
		if symbol == escape {
			chunk[k], escaped = escaped[0], escaped[1:]
		}
	}
}
