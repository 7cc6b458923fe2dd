package fields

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
	// An exclusive or with ASCIIZeros turns each digit into its value, and any other
	// byte into a value above 9.
	ASCIIZeros = '0' * eachByte
	// Adding AboveNineCarry sets the top bit of each byte whose value is from 10 to 127.
	AboveNineCarry = (0x80 - 10) * eachByte
	TopBits        = 0x80 * eachByte

	// A shift count is masked with ShiftMask, so that the compiler need not handle counts
	// above 63. For n from 1 to 64, -n&ShiftMask is 64-n.
	ShiftMask = 63
)

// Pointer returns the start of a slice.
func Pointer[T byte | uint32 | float64](s []T) unsafe.Pointer {
	return unsafe.Pointer(unsafe.SliceData(s))
}

// Load returns the eight bytes from text[i] on.
func Load(text unsafe.Pointer, i int) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(text, i))[:])
}

// ByteAt returns text[i].
func ByteAt(text unsafe.Pointer, i int) byte { return *(*byte)(unsafe.Add(text, i)) }

// DigitBits returns the number of bits, 8 for each digit, that the leading digits take.
func DigitBits(packed uint64) uint {
	packed ^= ASCIIZeros
	// The lowest bit set is bit 7 of the first byte that is not a digit.
	return uint(bits.TrailingZeros64((packed+AboveNineCarry|packed)&TopBits)) &^ 7
}

// DigitsValue returns the number that the leading digits make. n is their DigitBits,
// and must not be 0.
func DigitsValue(packed uint64, n uint) uint64 {
	return JoinDigits((packed ^ ASCIIZeros) << (-n & ShiftMask))
}

// JoinDigits returns the eight-digit number whose digits are the values of the bytes. Each
// multiplication joins neighbouring groups: digits into pairs, pairs into fours, and the
// two fours into one. The masks drop the sums that straddle two groups.
func JoinDigits(packed uint64) uint64 {
	packed = packed * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	packed = packed * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return packed * (10000<<32 + 1) >> 32
}
