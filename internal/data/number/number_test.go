package number

import (
	"strconv"
	"testing"
)

// FuzzParseShort checks the fast path against strconv.
func FuzzParseShort(f *testing.F) {
	for _, seed := range []string{"0.1", "-12345678.1234567", "9007199254740993", "2.2250738585072011e-8", "1e", "-", "."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, ok := parseShort(text); ok {
			if want, err := strconv.ParseFloat(text, 64); err != nil || got != want {
				t.Fatalf("parseShort gives %v; strconv %v, %v", got, want, err)
			}
		}
	})
}
