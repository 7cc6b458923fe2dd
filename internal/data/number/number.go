// Package number parses and formats the plain decimal numbers of data files, and
// says which numbers the data may hold.
package number

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Max bounds the magnitude of any number in the data, so that sums of squares stay finite.
const Max = 1e100

// Parse reads a decimal number, whose minus sign may be Unicode's. It accepts NaN and
// the infinities, so that callers can say why they refuse them. Unlike strconv, it
// accepts neither hexadecimal numbers nor underscores.
func Parse(s string) (float64, bool) {
	if v, ok := parseShort(s); ok {
		return v, true
	}
	for i := range len(s) {
		if c := s[i]; c == '_' || c == 'x' || c == 'X' {
			return 0, false
		} else if c >= utf8.RuneSelf {
			if !strings.Contains(s, "−") {
				return 0, false
			}
			return Parse(strings.ReplaceAll(s, "−", "-"))
		}
	}
	v, err := strconv.ParseFloat(s, 64)
	if v == 0 {
		v = 0 // never −0
	}
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

// MaxExactInteger is the bound below which float64 holds every integer exactly.
const MaxExactInteger = 1 << 53

// PowersOfTen holds the powers of ten below MaxExactInteger.
var PowersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parseShort is the fast path for a number of up to 15 digits without an exponent. Its
// digits as an integer and its power of ten are both exact in float64, so their quotient
// is rounded correctly (Clinger, "How to read floating point numbers accurately").
func parseShort(s string) (float64, bool) {
	negative := strings.HasPrefix(s, "-")
	if negative {
		s = s[1:]
	}
	if len(s) == 0 || len(s) >= len(PowersOfTen) || s == "." {
		return 0, false
	}
	digits, point := int64(0), -1
	for i := range len(s) {
		if c := s[i] - '0'; c <= 9 {
			digits = digits*10 + int64(c)
		} else if s[i] == '.' && point < 0 {
			point = i
		} else {
			return 0, false
		}
	}
	if negative {
		digits = -digits
	}
	if point < 0 {
		return float64(digits), true
	}
	return float64(digits) / PowersOfTen[len(s)-1-point], true
}

// InRange reports whether v is finite and at most Max in magnitude.
func InRange(v float64) bool { return math.Abs(v) <= Max }

// RangeCause says why a number is not InRange, as the end of an error message.
func RangeCause(v float64) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return "is not a finite number; correct or remove it"
	}
	return fmt.Sprintf("is larger in size than the limit of %g; rescale it", Max)
}

// Format returns the shortest text that parses as v. An integer that float64
// holds exactly is written without an exponent.
func Format(v float64) string {
	if v == math.Trunc(v) && math.Abs(v) < MaxExactInteger {
		return strconv.FormatInt(int64(v), 10)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// IsDigits reports whether b is one or more ASCII digits.
func IsDigits(b []byte) bool {
	return len(b) > 0 && !slices.ContainsFunc(b, func(c byte) bool { return c-'0' > 9 })
}
