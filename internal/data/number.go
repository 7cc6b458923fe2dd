package data

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
	"unsafe"
)

// parseNumber reads a decimal number. NaN and infinities count as numbers, so
// that callers can refuse them by name; Go's hexadecimal and underscores do not.
func parseNumber(s string) (float64, bool) {
	if v, ok := parseShort(s); ok {
		return v, true
	}
	for i := range len(s) {
		if c := s[i]; c == '_' || c|0x20 == 'x' {
			return 0, false
		} else if c >= utf8.RuneSelf {
			if !strings.Contains(s, "−") {
				return 0, false
			}
			return parseNumber(strings.ReplaceAll(s, "−", "-"))
		}
	}
	v, err := strconv.ParseFloat(s, 64)
	if v == 0 {
		v = 0 // never −0
	}
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

// powersOfTen are exact in float64.
var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parseShort reads a plain decimal of up to 15 digits. Its digits and its power
// of ten are both exact, so their quotient is rounded correctly (Clinger, "How
// to read floating point numbers accurately").
func parseShort(s string) (float64, bool) {
	negative := strings.HasPrefix(s, "-")
	if negative {
		s = s[1:]
	}
	if len(s) == 0 || len(s) >= len(powersOfTen) || s == "." {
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
	return float64(digits) / powersOfTen[len(s)-1-point], true
}

func inRange(v float64) bool { return math.Abs(v) <= maxValue }

// rangeCause says why a number is not inRange.
func rangeCause(v float64) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return "is not a finite number; correct or remove it"
	}
	return fmt.Sprintf("is larger in size than the limit of %g; rescale it", maxValue)
}

// view returns b as a string without copying. It must not outlive b's content.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// quote makes a piece of the user's file safe and short enough for a message.
func quote(s string) string {
	const most = 60
	if len(s) > most {
		return strconv.Quote(strings.ToValidUTF8(s[:most], "")) + "…"
	}
	return strconv.Quote(s)
}

// quoteSome lists the first few of some texts.
func quoteSome(texts []string) string {
	const most = 8
	var quoted []string
	for _, t := range texts[:min(len(texts), most)] {
		quoted = append(quoted, quote(t))
	}
	if len(texts) > most {
		quoted = append(quoted, "…")
	}
	return strings.Join(quoted, ", ")
}
