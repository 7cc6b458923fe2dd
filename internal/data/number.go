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

func inRange(v float64) bool { return math.Abs(v) <= MaxValue }

// rangeCause says why a number is not inRange.
func rangeCause(v float64) string {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return "is not a finite number; correct or remove it"
	}
	return fmt.Sprintf("is larger in size than the limit of %g; rescale it", MaxValue)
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
