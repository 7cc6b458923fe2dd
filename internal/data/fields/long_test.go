package fields

import (
	"strconv"
	"testing"

	"github.com/spyglass/spyglass/internal/data/source"
)

// FuzzDecimalAt checks the fast path for long values against strconv.
func FuzzDecimalAt(f *testing.F) {
	for _, seed := range []string{"0.1", "-12345678.1234567", "9007199254740993", "2.2250738585072011e-8", "1e", "-", "."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		padded := append([]byte(text+"\n"), make([]byte, source.Padding)...)
		if got, end := DecimalAt(Pointer(padded), 0); end > 0 {
			if want, err := strconv.ParseFloat(text[:end], 64); err != nil || got != want {
				t.Fatalf("DecimalAt gives %v; strconv %v, %v", got, want, err)
			}
		}
	})
}
