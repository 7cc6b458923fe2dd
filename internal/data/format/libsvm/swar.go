package libsvm

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

// The functions in this file work on eight bytes of text at a time, packed in a uint64
// with the first byte lowest (SWAR: SIMD within a register). None of them checks bounds.

const (
	// eachByte times a byte is a uint64 that has that byte in all eight places.
	eachByte = 0x0101010101010101
	// An exclusive or with asciiZeros turns each digit into its value, and any other
	// byte into a value above 9.
	asciiZeros = '0' * eachByte
	// Adding aboveNineCarry sets the top bit of each byte whose value is from 10 to 127.
	aboveNineCarry = (0x80 - 10) * eachByte
	topBits        = 0x80 * eachByte

	// A shift count is masked with shiftMask, so that the compiler need not handle counts
	// above 63. For n from 1 to 64, -n&shiftMask is 64-n.
	shiftMask = 63
)

func pointer[T byte | uint32 | float64](s []T) unsafe.Pointer {
	return unsafe.Pointer(unsafe.SliceData(s))
}

// load returns the eight bytes from text[i] on.
func load(text unsafe.Pointer, i int) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(text, i))[:])
}

func byteAt(text unsafe.Pointer, i int) byte { return *(*byte)(unsafe.Add(text, i)) }

// digitBits returns the number of bits, 8 for each digit, that the leading digits take.
func digitBits(packed uint64) uint {
	packed ^= asciiZeros
	// The lowest bit set is bit 7 of the first byte that is not a digit.
	return uint(bits.TrailingZeros64((packed+aboveNineCarry|packed)&topBits)) &^ 7
}

// digitsValue returns the number that the leading digits make. n is their digitBits,
// and must not be 0.
func digitsValue(packed uint64, n uint) uint64 {
	return joinDigits((packed ^ asciiZeros) << (-n & shiftMask))
}

// joinDigits returns the eight-digit number whose digits are the values of the bytes. Each
// multiplication joins neighbouring groups: digits into pairs, pairs into fours, and the
// two fours into one. The masks drop the sums that straddle two groups.
func joinDigits(packed uint64) uint64 {
	packed = packed * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	packed = packed * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return packed * (10000<<32 + 1) >> 32
}
