package fields

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/data/source"
)

var pairForm = regexp.MustCompile(`^ (\d{1,7}):([-.\d]{1,16})[ \t\r\n]`)

// checkPairs compares Pairs.Read with its definition.
func checkPairs(t *testing.T, line string) {
	if !HasPairs() {
		t.Skip("the processor lacks AVX-512")
	}
	text := strings.Repeat("-1.5", MinPairStart/4) + line + "\n"
	var wantIndex []uint32
	var wantValue []float64
	wantEnd := MinPairStart
	for last := -1; ; {
		match := pairForm.FindStringSubmatch(text[wantEnd:])
		if match == nil || !shortForm.MatchString(match[2]) {
			break
		}
		j, _ := strconv.Atoi(match[1])
		v, _ := strconv.ParseFloat(match[2], 64)
		if j <= last || v == 0 {
			break
		}
		wantIndex, wantValue = append(wantIndex, uint32(j)), append(wantValue, v)
		last, wantEnd = j, wantEnd+len(match[0])-1
	}
	index, value := make([]uint32, len(wantIndex)+PairSlack), make([]float64, len(wantIndex)+PairSlack)
	padded := []byte(text + strings.Repeat(" 9999999:1", source.Padding))[:len(text)]
	n, end := new(Pairs).Read(padded, MinPairStart, -1, index, value)
	if end != wantEnd || !slices.Equal(index[:n], wantIndex) || !slices.Equal(value[:n], wantValue) {
		t.Fatalf("%q gives %v and %v, up to %d; want %d pairs, up to %d", line, index[:n], value[:n], end, len(wantIndex), wantEnd)
	}
}

func TestPairsAgreeWithStrconv(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		var line []byte
		index, step := -1, 1<<r.IntN(20)
		for range r.IntN(2 << r.IntN(9)) {
			index += 1 + r.IntN(step)
			line = fmt.Appendf(line, " %d:%.*f", index, r.IntN(12), (1+r.ExpFloat64())*[]float64{1, -1, 900}[r.IntN(3)])
		}
		const stray = "0.-: \t\r\x00e#/\xb0"
		for k := r.IntN(3); k > 0 && len(line) > 0; k-- {
			line[r.IntN(len(line))] = stray[r.IntN(len(stray))]
		}
		checkPairs(t, string(line))
	}
}

func FuzzPairs(f *testing.F) {
	f.Add(" 0:.5 1:-3. 2:1234567890123456 9999999:1 10000000:1")
	f.Add(" 1:2 2: 3:4" + strings.Repeat(" ", 300))
	f.Fuzz(checkPairs)
}
