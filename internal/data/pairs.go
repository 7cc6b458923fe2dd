package data

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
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
// Each multiplication joins neighbouring groups of digits.
func digitsValue(word uint64, n uint) uint64 {
	word = word << (-n & 63) & (0x0f * lowBytes)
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

// onesPairs adds pairs whose value is 1, and returns the bytes that they take.
func (p *parser) onesPairs(text []byte) (at int) {
	if text[0] != ' ' {
		return 0
	}
	start := unsafe.Pointer(unsafe.SliceData(text))
	index, n, floor := unsafe.Pointer(unsafe.SliceData(p.index)), len(p.index), p.floor
	for {
		word := load(start, at+1)
		width := digitBits(word)
		colon := at + 1 + int(width>>3)
		tail := uint32(load(start, colon)) & 0xffffff
		j := int64(digitsValue(word, width))
		if width == 0 || j <= floor {
			break
		}
		if tail != ':'|'1'<<8|' '<<16 {
			if uint16(tail) == ':'|'1'<<8 && endsField(byte(tail>>16)) {
				*(*uint32)(unsafe.Add(index, 4*n)) = uint32(j)
				at, n, floor = colon+2, n+1, j
			}
			break
		}
		*(*uint32)(unsafe.Add(index, 4*n)) = uint32(j)
		at, n, floor = colon+2, n+1, j
	}
	p.index, p.floor = p.index[:n], floor
	return at
}

// valuePairs adds pairs with decimal values, and returns the bytes that they take.
func (p *parser) valuePairs(text []byte) (at int) {
	start := unsafe.Pointer(unsafe.SliceData(text))
	index, value := unsafe.Pointer(unsafe.SliceData(p.index)), unsafe.Pointer(unsafe.SliceData(p.value))
	n, floor := len(p.index), p.floor
	for byteAt(start, at) == ' ' {
		word := load(start, at+1)
		width := digitBits(word)
		i := at + 1 + int(width>>3)
		j := int64(digitsValue(word, width))
		if width == 0 || j <= floor || byteAt(start, i) != ':' {
			break
		}
		i++
		negative := int64(0)
		if byteAt(start, i) == '-' {
			negative = 1
		}
		i += int(negative)
		var digits int64
		first := i
		for c := byteAt(start, i) - '0'; c <= 9; c = byteAt(start, i) - '0' {
			digits = digits*10 + int64(c)
			i++
		}
		if uint(i-first-1) >= 7 {
			break
		}
		scale := 1.0
		if byteAt(start, i) == '.' {
			word = load(start, i+1)
			if width = digitBits(word); width == 0 {
				break
			}
			digits = digits*integerPowers[width>>3&15] + int64(digitsValue(word, width))
			scale = powersOfTen[width>>3&15]
			i += 1 + int(width>>3)
		}
		if digits == 0 || !endsField(byteAt(start, i)) {
			break
		}
		*(*uint32)(unsafe.Add(index, 4*n)) = uint32(j)
		*(*float64)(unsafe.Add(value, 8*n)) = float64(digits^-negative+negative) / scale // exact, as in parseShort
		at, n, floor = i, n+1, j
	}
	p.index, p.value, p.floor = p.index[:n], p.value[:n], floor
	return at
}

var integerPowers = [16]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8}
