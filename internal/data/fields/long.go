package fields

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/spyglass/spyglass/internal/data/number"
)

const (
	// A uint64 holds every number of up to maxDigits digits, that is, below digitsLimit.
	maxDigits   = 19
	digitsLimit = 1e19

	// maxPowerOfFive is the largest k for which 5^k fits in a uint64.
	maxPowerOfFive = 27

	// The layout of a float64.
	exponentBias = 1023
	mantissaBits = 52
)

// DecimalAt is the fast path for a long value. It reads a number of up to maxDigits
// significant digits at text[from], with or without an exponent, and returns where the
// number ends. If it cannot round the number correctly, it returns 0 and from.
func DecimalAt(text unsafe.Pointer, from int) (v float64, end int) {
	i := from
	negative := ByteAt(text, i) == '-'
	if negative {
		i++
	}
	// The number's magnitude is digits × 10^exponent.
	var digits uint64
	exponent := 0
	first := i
	for ; ByteAt(text, i)-'0' <= 9; i++ {
		digits = digits*10 + uint64(ByteAt(text, i)-'0')
	}
	if wholeDigits := i - first; wholeDigits == 0 || wholeDigits > maxDigits {
		return 0, from
	}
	if ByteAt(text, i) == '.' {
		i++
		// The fraction is read eight digits at a time, until a load has fewer.
		for fractionBits := uint(64); fractionBits == 64; {
			packed := Load(text, i)
			fractionBits = DigitBits(packed)
			if fractionBits == 0 {
				break
			}
			n := int(fractionBits / 8)
			overflow, scaled := bits.Mul64(digits, uint64(number.PowersOfTen[n]))
			if overflow != 0 || scaled >= digitsLimit {
				return 0, from
			}
			digits = scaled + DigitsValue(packed, fractionBits)
			exponent -= n
			i += n
		}
	}
	const lowerCaseBit = 'e' - 'E'
	if ByteAt(text, i)|lowerCaseBit == 'e' {
		i++
		sign := 1
		if ByteAt(text, i) == '-' {
			sign = -1
			i++
		} else if ByteAt(text, i) == '+' {
			i++
		}
		packed := Load(text, i)
		exponentBits := DigitBits(packed)
		if exponentBits == 0 {
			return 0, from
		}
		exponent += sign * int(DigitsValue(packed, exponentBits))
		i += int(exponentBits / 8)
	}
	switch {
	case digits == 0:
		return 0, i
	case exponent <= 0 && -exponent < len(powersOfFive):
		v = divideByPowerOfTen(digits, -exponent)
	case exponent > 0 && exponent < len(number.PowersOfTen) && digits < number.MaxExactInteger:
		v = float64(digits) * number.PowersOfTen[exponent] // both are exact, so there is one rounding
	default:
		return 0, from
	}
	if negative {
		v = -v
	}
	return v, i
}

// divideByPowerOfTen returns digits/10^k, rounded correctly. Since 10^k = 5^k × 2^k, it
// divides by 5^k in integers, and then scales by a power of two, which is exact. The
// quotient's lowest bit is set if there is a remainder (a sticky bit), so the conversion
// to float64 is the only rounding. The function is just small enough to be inlined.
func divideByPowerOfTen(digits uint64, k int) float64 {
	// Both numbers are shifted until their top bit is set, and the dividend is then scaled
	// by 2^scaleBits. The quotient has 62 or 63 bits: more than a float64 keeps, and few
	// enough for an int64.
	const scaleBits = 62
	dividendShift, divisorShift := bits.LeadingZeros64(digits), bits.LeadingZeros64(powersOfFive[k])
	digits <<= dividendShift
	quotient, remainder := bits.Div64(digits>>(64-scaleBits), digits<<scaleBits, powersOfFive[k]<<divisorShift)
	if remainder != 0 {
		quotient |= 1
	}
	// The second factor is the power of two that undoes the shifts and divides by 2^k.
	return float64(int64(quotient)) * math.Float64frombits(uint64(exponentBias-scaleBits+divisorShift-dividendShift-k)<<mantissaBits)
}

var powersOfFive = func() (powers [maxPowerOfFive + 1]uint64) {
	powers[0] = 1
	for k := 1; k < len(powers); k++ {
		powers[k] = 5 * powers[k-1]
	}
	return powers
}()
