package libsvm

import (
	"math"
	"unsafe"

	"github.com/spyglass/spyglass/internal/data/fields"
)

// This file is the fast path for simple pairs, which nearly all files consist of. A simple
// pair is one space, an index of up to eight digits that is above the index before it, a
// colon, and a decimal value other than zero. Any other pair is left to parsePair, which
// defines the format.
//
// Loads and stores are not checked against bounds. Loads are safe because the text ends
// with a line end, which stops every scan, and has source.Padding bytes of capacity after
// it. Stores are safe because of reserveEntries.

const (
	indexBytes = 4 // the size of an element of parser.index
	valueBytes = 8 // the size of an element of parser.value
	signBit    = 1 << 63

	// maxShortValueBytes is the length of a typical value that addShortValues takes,
	// such as -0.1234567.
	maxShortValueBytes = 10
)

// endsField reports whether c is a space, a tab or a line end.
func endsField(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }

// addSimplePairs adds the simple pairs that text starts with, and returns the rest of it.
func (p *parser) addSimplePairs(text []byte) []byte {
	if len(p.value) == 0 {
		return text[p.addOnes(text):]
	}
	return text[p.addValues(text):]
}

// An indexWidth is the number of digits in an index. Indices rise along a row, so their
// width seldom changes. The loops below assume that it is the same as in the pair before,
// and check that afterwards, which lets the processor start on a pair before it has
// finished the one before.
type indexWidth struct {
	digits int
	shift  uint // moves that many bytes to the top of a uint64
}

// indexWidthAt returns the width of the index after text[at]. It fails unless text[at] is
// a space, followed by up to eight digits and a colon.
func indexWidthAt(text unsafe.Pointer, at int) (indexWidth, bool) {
	n := fields.DigitBits(fields.Load(text, at+1))
	w := indexWidth{int(n / 8), -n & fields.ShiftMask}
	return w, n > 0 && fields.ByteAt(text, at) == ' ' && fields.ByteAt(text, at+1+w.digits) == ':'
}

// parse returns the number in the first w.digits bytes, and whether they are all digits.
func (w indexWidth) parse(packed uint64) (int64, bool) {
	packed = (packed ^ fields.ASCIIZeros) << (w.shift & fields.ShiftMask)
	return int64(fields.JoinDigits(packed)), (packed+fields.AboveNineCarry|packed)&fields.TopBits == 0
}

// addOnes adds the simple pairs at the start of text whose value is written "1", and
// returns their length in bytes.
func (p *parser) addOnes(text []byte) (at int) {
	const (
		colonOne      = ':' | '1'<<8 // ":1" as load returns it
		nonIndexBytes = len(" :1")
	)
	start, index := fields.Pointer(text), fields.Pointer(p.index)
	n, lastIndex := len(p.index), p.lastIndex
	// The inner loop takes a run of pairs whose indices have one width. The outer loop ends
	// when at equals runStart.
	for runStart := -1; runStart != at; {
		runStart = at
		width, ok := indexWidthAt(start, at)
		if !ok {
			break
		}
		for {
			j, ok := width.parse(fields.Load(start, at+1))
			tail := fields.Load(start, at+1+width.digits)
			if !ok || j <= lastIndex || uint16(tail) != colonOne {
				break
			}
			*(*uint32)(unsafe.Add(index, indexBytes*n)) = uint32(j)
			if after := byte(tail >> 16); after != ' ' {
				// No simple pair follows. This one counts unless its value goes on, as in 1.5.
				if endsField(after) {
					at += width.digits + nonIndexBytes
					n++
					lastIndex = j
				}
				runStart = at
				break
			}
			at += width.digits + nonIndexBytes
			n++
			lastIndex = j
		}
	}
	p.index = p.index[:n]
	p.lastIndex = lastIndex
	return at
}

// addValues adds the simple pairs at the start of text, and returns their length in bytes.
func (p *parser) addValues(text []byte) (at int) {
	start := fields.Pointer(text)
	for {
		if p.inVectors {
			at = p.addVectors(text, at)
		}
		if !p.inVectors {
			at = p.addShortValues(start, at)
		}
		// The pair here has a long value, or is not simple.
		width, ok := indexWidthAt(start, at)
		if !ok {
			return at
		}
		// Long values tend to follow each other, so stay in this loop until one is short.
		for long := true; long; {
			j, ok := width.parse(fields.Load(start, at+1))
			if !ok || fields.ByteAt(start, at) != ' ' || fields.ByteAt(start, at+1+width.digits) != ':' {
				break
			}
			from := at + width.digits + len(" :")
			v, end := fields.DecimalAt(start, from)
			if v == 0 || j <= p.lastIndex || !endsField(fields.ByteAt(start, end)) {
				return at
			}
			p.index, p.value = append(p.index, uint32(j)), append(p.value, v)
			p.lastIndex = j
			at = end
			long = end-from > maxShortValueBytes
		}
	}
}

// addVectors is addShortValues for several pairs at a time. A call costs as much as several
// pairs do there, so after one that adds few it leaves the rest of the row to addShortValues.
func (p *parser) addVectors(text []byte, at int) int {
	const minPairs = 4
	before, n := len(p.text)-len(text), len(p.index)
	if before+at < fields.MinPairStart {
		return at
	}
	pairs, end := p.pairs.Read(p.text, before+at, p.lastIndex, p.index[n:cap(p.index)], p.value[n:cap(p.value)])
	p.index, p.value = p.index[:n+pairs], p.value[:n+pairs]
	if pairs > 0 {
		p.lastIndex = int64(p.index[n+pairs-1])
	}
	p.inVectors = pairs >= minPairs || p.text[end] != ' '
	return end - before
}

// addShortValues adds the simple pairs from text[at] on whose values have no exponent, up
// to seven digits before the point and up to eight after it. It returns where they end.
// Apart from indexWidthAt, which seldom runs, everything that it calls must be inlined, so
// that its variables stay in registers.
func (p *parser) addShortValues(text unsafe.Pointer, at int) int {
	// A fraction is padded with zeros to eight digits, so its scale is always the same. With
	// at most 15 digits in all, the quotient is rounded correctly, as in number.Parse.
	const fractionScale = 1e8
	n, lastIndex := len(p.index), p.lastIndex
	width, ok := indexWidthAt(text, at)
	for ok {
		j, isDigits := width.parse(fields.Load(text, at+1))
		i := at + 1 + width.digits
		if !isDigits || fields.ByteAt(text, i) != ':' {
			width, ok = indexWidthAt(text, at)
			continue
		}
		i++
		sign := uint64(0)
		if fields.ByteAt(text, i) == '-' {
			sign = signBit
			i++
		}
		var digits int64
		packed := fields.Load(text, i)
		if byte(packed>>8) == '.' && byte(packed)-'0' <= 9 { // the commonest case: one digit, then the point
			digits = int64(packed & 0xf) // the low four bits of an ASCII digit are its value
			i++
		} else if wholeBits := fields.DigitBits(packed); 8 <= wholeBits && wholeBits < 64 { // one to seven digits
			digits = int64(fields.DigitsValue(packed, wholeBits))
			i += int(wholeBits / 8)
		} else {
			break
		}
		v := float64(digits)
		if fields.ByteAt(text, i) == '.' {
			packed = fields.Load(text, i+1)
			fractionBits := fields.DigitBits(packed)
			if fractionBits == 0 {
				break
			}
			fraction := (packed ^ fields.ASCIIZeros) & (^uint64(0) >> (-fractionBits & fields.ShiftMask)) // clears the bytes after the digits
			digits = digits*fractionScale + int64(fields.JoinDigits(fraction))
			v = float64(digits) / fractionScale
			i += 1 + int(fractionBits/8)
		}
		after := fields.ByteAt(text, i)
		ok = after == ' '
		if !ok && !endsField(after) || digits == 0 || j <= lastIndex {
			break
		}
		*(*uint32)(unsafe.Add(fields.Pointer(p.index), indexBytes*n)) = uint32(j)
		*(*uint64)(unsafe.Add(fields.Pointer(p.value), valueBytes*n)) = math.Float64bits(v) | sign
		at = i
		n++
		lastIndex = j
	}
	p.index, p.value = p.index[:n], p.value[:n]
	p.lastIndex = lastIndex
	return at
}
