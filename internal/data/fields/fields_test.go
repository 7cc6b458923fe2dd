package fields

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/data/source"
)

var shortForm = regexp.MustCompile(`^-?(\d+\.?\d*|\.\d+)$`)

// checkLine compares both the chosen and the portable kernels with strings and strconv.
func checkLine(t *testing.T, l *Line, text string) {
	// The padding looks like more fields, which must not be read as part of the text.
	padded := []byte(text + strings.Repeat("7.;", source.Padding))[:len(text)]
	want := strings.Split(strings.ReplaceAll(text, ":", ";"), ";")
	if l.Cut(padded, ';', ':', len(want)-1) || !l.Cut(padded, ';', ':', len(want)) || l.Len() != len(want) {
		t.Fatalf("%q is not cut into %d fields", text, len(want))
	}
	after := make([]uint32, len(want)+vectorBytes)
	if n := find(after, padded, ';', ':', len(want)); !slices.Equal(after[:n], l.Starts()[1:len(want)]) {
		t.Fatalf("%q: the portable kernel cuts at %v", text, after[:n])
	}
	portable := make([]float64, len(want))
	shortNumbers(portable, padded, l.Starts(), '.')
	for k, got := range l.Numbers(0, l.Len(), '.') {
		value, _ := strconv.ParseFloat(want[k], 64)
		if value == 0 {
			value = 0 // never −0
		}
		declined := len(want[k]) > maxShortBytes || !shortForm.MatchString(want[k])
		for _, got := range []float64{got, portable[k]} {
			if string(l.Field(k)) != want[k] || math.IsNaN(got) != declined || !declined && math.Float64bits(got) != math.Float64bits(value) {
				t.Fatalf("field %d of %q, %q, gives %v", k, text, want[k], got)
			}
		}
	}
}

func TestFieldsAgreeWithStrconv(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var l Line
	for range 5000 {
		alphabet := []string{"0123456789012345678901234567890123456789.;-", "0019.-;:", "123456789.;e+/ \x00\xb0\xff", ";;;;;;1"}[r.IntN(4)]
		text := make([]byte, r.IntN(200))
		for i := range text {
			text[i] = alphabet[r.IntN(len(alphabet))]
		}
		checkLine(t, &l, string(text))
	}
}

func TestADecimalCommaAndARangeOfFields(t *testing.T) {
	var l Line
	l.Cut(slices.Grow([]byte("9;-1,25;1.5;3;9"), source.Padding), ';', ';', 5)
	if got := l.Numbers(1, 4, ','); len(got) != 3 || got[0] != -1.25 || !math.IsNaN(got[1]) || got[2] != 3 {
		t.Errorf("got %v", got)
	}
}

func FuzzFields(f *testing.F) {
	f.Add("-0;1.;.5;-.;9007199254740993;-1234567.1234567;1..2;1:" + strings.Repeat("1", 270))
	f.Fuzz(func(t *testing.T, text string) { checkLine(t, new(Line), text) })
}
