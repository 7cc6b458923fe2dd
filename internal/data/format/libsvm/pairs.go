package libsvm

import (
	"encoding/binary"
	"math"
	"math/bits"
	"unsafe"

	"github.com/spyglass/spyglass/internal/data/number"
)

// This file is the quick way through the pairs that nearly all files consist of.
// It handles eight bytes at a time in a uint64, and leaves whatever is unusual
// to parsePair, which defines the format.
//
// Loads and stores are unchecked. The text ends in a line end, which stops every
// scan, and has source.Slack bytes of capacity after it; parse sizes the buffers
// for every pair that the text can hold.

const (
	lowBytes = 0x0101010101010101
	zeros    = '0' * lowBytes
)

func pointer[T byte | uint32 | float64](s []T) unsafe.Pointer {
	return unsafe.Pointer(unsafe.SliceData(s))
}

// load returns the eight bytes at text+i, the first lowest.
func load(text unsafe.Pointer, i int) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(text, i))[:])
}

func byteAt(text unsafe.Pointer, i int) byte { return *(*byte)(unsafe.Add(text, i)) }

// digitBits returns 8 times the number of digits that a word starts with.
func digitBits(word uint64) uint {
	word ^= zeros
	return uint(bits.TrailingZeros64((word+0x76*lowBytes|word)&(0x80*lowBytes))) &^ 7
}

// digitsValue returns the number in a word's first n/8 digits, for n from 8 to 64.
func digitsValue(word uint64, n uint) uint64 { return joinDigits((word ^ zeros) << (-n & 63)) }

// joinDigits returns the number whose eight digits are a word's bytes. Each
// multiplication joins neighbouring groups of digits.
func joinDigits(word uint64) uint64 {
	word = word * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	word = word * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return word * (10000<<32 + 1) >> 32
}

// endsField reports whether c is a space, a tab or a line end.
func endsField(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }

// plainPairs adds the plain pairs that text starts with, each after one space,
// and returns the rest.
func (p *parser) plainPairs(text []byte) []byte {
	if len(p.value) == 0 {
		return text[p.onesPairs(text):]
	}
	return text[p.valuePairs(text):]
}

// A shape is the number of digits in an index. Indices rise along a row, so it
// seldom changes. Assuming the last one lets the processor start on a pair
// before it has finished the one before.
type shape struct {
	digits int
	shift  uint // moves the digits to the top of a word
}

// shapeAt returns the shape of the index after text[at], if that is a space and
// up to eight digits and a colon follow.
func shapeAt(text unsafe.Pointer, at int) (shape, bool) {
	width := digitBits(load(text, at+1))
	s := shape{int(width >> 3), -width & 63}
	return s, width > 0 && byteAt(text, at) == ' ' && byteAt(text, at+1+s.digits) == ':'
}

// index returns the number that a word starts with, if it has this shape's digits.
func (s shape) index(word uint64) (int64, bool) {
	word = (word ^ zeros) << (s.shift & 63)
	return int64(joinDigits(word)), (word+0x76*lowBytes|word)&(0x80*lowBytes) == 0
}

// onesPairs adds pairs whose value is 1, and returns the bytes that they take.
func (p *parser) onesPairs(text []byte) (at int) {
	start, index := pointer(text), pointer(p.index)
	n, floor := len(p.index), p.floor
	for before := -1; before != at; {
		before = at
		s, ok := shapeAt(start, at)
		if !ok {
			break
		}
		for {
			j, ok := s.index(load(start, at+1))
			tail := load(start, at+1+s.digits)
			if !ok || j <= floor || uint16(tail) != ':'|'1'<<8 {
				break
			}
			*(*uint32)(unsafe.Add(index, 4*n)) = uint32(j)
			if byte(tail>>16) != ' ' {
				if endsField(byte(tail >> 16)) {
					at, n, floor = at+s.digits+3, n+1, j
				}
				before = at
				break
			}
			at, n, floor = at+s.digits+3, n+1, j
		}
	}
	p.index, p.floor = p.index[:n], floor
	return at
}

// valuePairs adds pairs with decimal values, and returns the bytes that they take.
func (p *parser) valuePairs(text []byte) (at int) {
	start := pointer(text)
	for {
		at = p.shortPairs(start, at)
		// The pair here has a long value, or is not plain.
		s, ok := shapeAt(start, at)
		if !ok {
			return at
		}
		for long := true; long; {
			j, ok := s.index(load(start, at+1))
			if !ok || byteAt(start, at) != ' ' || byteAt(start, at+1+s.digits) != ':' {
				break
			}
			from := at + 2 + s.digits
			v, end := decimalAt(start, from)
			if v == 0 || j <= p.floor || !endsField(byteAt(start, end)) {
				return at
			}
			p.index, p.value = append(p.index, uint32(j)), append(p.value, v)
			at, p.floor, long = end, j, end-from > 10
		}
	}
}

// shortPairs adds the pairs from text[at] on whose values have up to seven digits
// on each side of the point, and returns where they end. It calls nothing, so
// its variables stay in registers.
func (p *parser) shortPairs(text unsafe.Pointer, at int) int {
	n, floor := len(p.index), p.floor
	s, ok := shapeAt(text, at)
	for ok {
		j, plain := s.index(load(text, at+1))
		i := at + 1 + s.digits
		if !plain || byteAt(text, i) != ':' {
			s, ok = shapeAt(text, at)
			continue
		}
		sign := uint64(0)
		if i++; byteAt(text, i) == '-' {
			sign, i = 1<<63, i+1
		}
		var digits int64
		word := load(text, i)
		if byte(word>>8) == '.' && byte(word)-'0' <= 9 {
			digits, i = int64(word&0xf), i+1
		} else if width := digitBits(word); width-8 < 56 {
			digits, i = int64(digitsValue(word, width)), i+int(width>>3)
		} else {
			break
		}
		v := float64(digits)
		if byteAt(text, i) == '.' {
			word = load(text, i+1)
			width := digitBits(word)
			if width == 0 {
				break
			}
			// All eight places are counted, so the scale is the same for every
			// length. The quotient is rounded correctly, as in parseShort.
			digits = digits*1e8 + int64(joinDigits((word^zeros)&(^uint64(0)>>(-width&63))))
			v, i = float64(digits)/1e8, i+1+int(width>>3)
		}
		end := byteAt(text, i)
		if ok = end == ' '; !ok && !endsField(end) || digits == 0 || j <= floor {
			break
		}
		*(*uint32)(unsafe.Add(pointer(p.index), 4*n)) = uint32(j)
		*(*uint64)(unsafe.Add(pointer(p.value), 8*n)) = math.Float64bits(v) | sign
		at, n, floor = i, n+1, j
	}
	p.index, p.value, p.floor = p.index[:n], p.value[:n], floor
	return at
}

// decimalAt reads a number of up to 19 digits, with or without an exponent, at
// text[from]. It returns where the number ends, or from when it cannot round it
// correctly by simple means.
func decimalAt(text unsafe.Pointer, from int) (v float64, end int) {
	i := from
	negative := byteAt(text, i) == '-'
	if negative {
		i++
	}
	var digits uint64
	first := i
	for ; byteAt(text, i)-'0' <= 9; i++ {
		digits = digits*10 + uint64(byteAt(text, i)-'0')
	}
	places, exponent := i-first, 0
	if places == 0 || places > 19 {
		return 0, from
	}
	if byteAt(text, i) == '.' {
		i++
		for width := uint(64); width == 64; {
			word := load(text, i)
			if width = digitBits(word); width == 0 {
				break
			}
			n := int(width >> 3)
			over, scaled := bits.Mul64(digits, uint64(number.PowersOfTen[n]))
			if over != 0 || scaled >= 1e19 {
				return 0, from
			}
			digits, exponent, i = scaled+digitsValue(word, width), exponent-n, i+n
		}
	}
	if byteAt(text, i)|0x20 == 'e' {
		sign := 1
		if i++; byteAt(text, i) == '-' {
			sign, i = -1, i+1
		} else if byteAt(text, i) == '+' {
			i++
		}
		word := load(text, i)
		width := digitBits(word)
		if width == 0 {
			return 0, from
		}
		exponent, i = exponent+sign*int(digitsValue(word, width)), i+int(width>>3)
	}
	switch {
	case digits == 0:
		return 0, i
	case exponent <= 0 && -exponent < len(powersOfFive):
		v = divide(digits, -exponent)
	case exponent > 0 && exponent < len(number.PowersOfTen) && digits < 1<<53:
		v = float64(digits) * number.PowersOfTen[exponent]
	default:
		return 0, from
	}
	if negative {
		v = -v
	}
	return v, i
}

// divide returns digits/10^k, rounded correctly. It divides by 5^k in integers,
// to 62 or 63 bits, and marks a remainder in the last; so the conversion to
// float64 is the only rounding.
func divide(digits uint64, k int) float64 {
	up, down := bits.LeadingZeros64(digits), bits.LeadingZeros64(powersOfFive[k])
	digits <<= up
	quotient, remainder := bits.Div64(digits>>2, digits<<62, powersOfFive[k]<<down)
	if remainder != 0 {
		quotient |= 1
	}
	return float64(int64(quotient)) * math.Float64frombits(uint64(1023+down-up-62-k)<<52)
}

// powersOfFive are those that fit 64 bits.
var powersOfFive = func() (powers [28]uint64) {
	powers[0] = 1
	for k := 1; k < len(powers); k++ {
		powers[k] = 5 * powers[k-1]
	}
	return powers
}()
