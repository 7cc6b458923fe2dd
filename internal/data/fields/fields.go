// Package fields cuts a line of text into fields, and reads the plain decimal numbers among
// them, many bytes at a time. It is the formats' fast path: whatever it declines is left
// to package number, which defines what a number is.
//
// Text must have source.Padding bytes of capacity past its end.
package fields

import (
	"math"
	"math/bits"
	"slices"

	"github.com/spyglass/spyglass/internal/data/number"
)

const (
	// vectorBytes is how much text is loaded at once, and so how far past its end it may be read.
	vectorBytes = 64
	// vectorFields is how many numbers are read at once.
	vectorFields = 8
	// maxShortBytes is the length of the longest field that Numbers reads. Its digits are then
	// exact as a float64, or need no division, so the result is rounded correctly.
	maxShortBytes = 16
)

// A Line is a text cut into fields. The zero Line is ready to use, and reuses its buffers.
type Line struct {
	text []byte
	// Field k is text[starts[k]:starts[k+1]-1]. There is capacity for vectorFields more.
	starts []uint32
	values []float64
}

// Cut cuts text at each byte that is a or b. It reports false, and leaves no usable
// fields, if there are more than limit. The text must be shorter than 4 GiB.
func (l *Line) Cut(text []byte, a, b byte, limit int) bool {
	_ = text[:len(text)+vectorBytes]
	limit = min(limit, len(text)+1)
	room := slices.Grow(l.starts[:0], 1+limit+vectorBytes+vectorFields)
	room = room[:cap(room)]
	room[0] = 0
	var cuts int
	if vectorized {
		cuts = findVector(room[1:], text, a, b, limit)
	} else {
		cuts = find(room[1:], text, a, b, limit)
	}
	if cuts >= limit {
		l.starts = room[:1]
		return false
	}
	l.text, l.starts = text, append(room[:1+cuts], uint32(len(text)+1))
	return true
}

// find stores the position after each a or b in text, and returns their number. It may stop
// once that reaches limit, and may overwrite up to limit + vectorBytes elements.
func find(after []uint32, text []byte, a, b byte, limit int) (n int) {
	// zeros returns the top bit of each byte that is zero.
	zeros := func(packed uint64) uint64 { return ^(packed&^TopBits + ^uint64(TopBits) | packed) & TopBits }
	for at := 0; at < len(text) && n < limit; at += 8 {
		packed := Load(Pointer(text), at)
		found := zeros(packed^uint64(a)*eachByte) | zeros(packed^uint64(b)*eachByte)
		if rest := len(text) - at; rest < 8 {
			found &= 1<<(8*rest) - 1
		}
		for ; found != 0; found &= found - 1 {
			after[n] = uint32(at + bits.TrailingZeros64(found)/8 + 1)
			n++
		}
	}
	return n
}

// Len returns the number of fields.
func (l *Line) Len() int { return len(l.starts) - 1 }

// Starts returns where each field starts, and last the text's length plus one. A field
// ends one byte before the next starts.
func (l *Line) Starts() []uint32 { return l.starts }

// Field returns field k.
func (l *Line) Field(k int) []byte { return l.text[l.starts[k] : l.starts[k+1]-1] }

// Numbers returns the values of fields lo up to hi, which are valid until the next call. A value
// is NaN unless its field is at most 16 bytes: a minus sign or none, and then one or more digits
// with at most one decimal mark anywhere among them. No value is −0.
func (l *Line) Numbers(lo, hi int, mark byte) []float64 {
	l.values = slices.Grow(l.values[:0], hi-lo+vectorFields)[:hi-lo]
	if !vectorized {
		shortNumbers(l.values, l.text, l.starts[lo:hi+1], mark)
		return l.values
	}
	// The kernel reads whole vectors of fields, so those after the last must lie in the text too.
	*(*[vectorFields]uint32)(l.starts[len(l.starts):cap(l.starts)]) = [vectorFields]uint32{}
	shortNumbersVector(l.values, l.text, l.starts[lo:hi+1], mark)
	return l.values
}

func shortNumbers(values []float64, text []byte, starts []uint32, mark byte) {
	for k := range values {
		values[k] = shortNumber(text, int(starts[k]), int(starts[k+1])-1, mark)
	}
}

func shortNumber(text []byte, from, to int, mark byte) float64 {
	if to-from > maxShortBytes || to == from {
		return math.NaN()
	}
	sign := int64(1)
	if text[from] == '-' {
		sign = -1
		from++
	}
	whole, end := appendDigits(0, text, from, to)
	if end == to && end > from {
		return float64(sign * whole)
	}
	if to-from < 2 || text[end] != mark {
		return math.NaN()
	}
	digits, last := appendDigits(whole, text, end+1, to)
	if last < to {
		return math.NaN()
	}
	return float64(sign*digits) / number.PowersOfTen[to-end-1]
}

// appendDigits returns the number that is n followed by the digits that text[from:to] starts
// with, and where those end.
func appendDigits(n int64, text []byte, from, to int) (int64, int) {
	for {
		packed := Load(Pointer(text), from)
		count := min(int(DigitBits(packed)/8), to-from)
		if count == 0 {
			return n, from
		}
		n = n*integerPowersOfTen[count] + int64(DigitsValue(packed, uint(8*count)))
		from += count
		if count < 8 {
			return n, from
		}
	}
}

var integerPowersOfTen = [...]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}
