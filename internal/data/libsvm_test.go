package data

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/data/number"
)

func TestLIBSVMVariantsGiveTheSameRows(t *testing.T) {
	const clean = "+1 1:0.5 30:1\n-1 2:-2\n-1\n+1 7:1 4294967295:1e-3\n"
	const want = "1 1:0.5 30:1|0 2:-2|0|1 7:1 4294967295:0.001"
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, text := range map[string]string{
		"clean":              clean,
		"byte-order marks":   "\ufeff" + with("\n-1 2", "\n\ufeff-1 2"),
		"UTF-16":             utf16LE("\ufeff" + with("\n", "\r\n")),
		"UTF-16, unmarked":   utf16LE(clean),
		"CRLF":               with("\n", "\r\n"),
		"CR":                 with("\n", "\r"),
		"tabs":               with(" ", "\t"),
		"blanks":             with("\n", " \t\n\n  \n ", " ", "  "),
		"no-break spaces":    with(" ", "\u00a0"),
		"no final newline":   strings.TrimSpace(clean),
		"end-of-file mark":   clean + "\x1a",
		"comments":           "# a, b; c\n" + with(":1\n", ":1#x 9:9\n", "-2\n", "-2 # 3:3\n"),
		"qid":                with("+1 ", "+1 qid:123456789012345678901234567890 "),
		"unsorted":           with("1:0.5 30:1", "30:1 1:0.5"),
		"explicit zeros":     with("2:-2", "1:0 2:-2 3:0.0 4:-0e5"),
		"0 and 1":            with("+1", "1", "-1", "0"),
		"1 and 2":            with("+1", "2", "-1", "1"),
		"9 and 10":           with("+1", "10", "-1", "9"),
		"1.0 beside +1":      with("+1 7", "1.0 7", "-1 2", "-1e0 2"),
		"words":              with("+1", "spam", "-1", "C#"),
		"numbers in any way": with("0.5", "+.5", ":1\n", ":1.\n", "-2", "−2.000000000000000000000000", "7:1", "007:10E-1"),
	} {
		for _, chunk := range []int{0, 1, 7} {
			if got, _, err := prepare(Reader{chunkBytes: chunk}, Binary, text); got != want {
				t.Errorf("%s, chunks of %d: got %s, %v; want %s", name, chunk, got, err, want)
			}
			stream, _ := readText(Reader{}, text)
			file, err := Reader{chunkBytes: chunk}.Read([]string{writeFiles(t, map[string]string{"rows": text})})
			if err != nil || file.Fingerprint() != stream.Fingerprint() {
				t.Errorf("%s, chunks of %d: a file differs from a stream: %v", name, chunk, err)
			}
		}
	}
}

func TestLIBSVMRefusalsNameLineAndCause(t *testing.T) {
	const above = "1 1:1\r\n\r\n# comment\r\n0 2:1\r\n"
	for line, cause := range map[string]string{
		"1 3:1 3:1":      "feature 3 appears twice",
		"1 5:2 3:1 5:0":  "feature 5 appears twice",
		"1 3:NaN":        "not a finite number",
		"1 3:-inf":       "not a finite number",
		"1 3:1e999":      "not a finite number",
		"1 3:1e101":      "limit",
		"nan 3:1":        "not a finite number",
		"1 3:":           "not a number",
		"1 3:1,5":        "not a number",
		"1 3:0x10":       "not a number",
		"1 3:1_0":        "not a number",
		"1 3:1:4":        "not a number",
		"1 -3:1":         "not a whole number",
		"1 4294967296:1": "above the limit",
		"1,2 3:1":        "multi-label",
		"1 2 3:1":        "multi-label",
		"3:1 4:1":        "no label",
		"one 3:1":        "word among numeric labels",
		"2 3:1":          "--loss multinomial",
	} {
		for _, chunk := range []int{0, 5} {
			_, _, err := prepare(Reader{chunkBytes: chunk}, Binary, above+line+"\n1 1:1\n")
			wantRefusal(t, err, "standard input:5:", cause)
		}
	}
}

func TestTheFirstErrorIsReported(t *testing.T) {
	_, err := readText(Reader{chunkBytes: 64}, strings.Repeat("1 1:1\n", 500)+strings.Repeat("1 1:x\n", 500))
	wantRefusal(t, err, ":501:")
}

func TestALineOfManyMegabytes(t *testing.T) {
	const entries = 400_000
	var text strings.Builder
	text.WriteString("0 1:1\n1")
	for j := range entries {
		fmt.Fprintf(&text, " %d:0.25", j)
	}
	table, err := readText(Reader{}, text.String()+"\n0 2:1\n")
	if err != nil {
		t.Fatal(err)
	}
	index, value := table.Slice(1, 2).blocks[0].Row(0)
	if table.Len() != 3 || len(index) != entries || index[entries-1] != entries-1 || value[entries-1] != 0.25 {
		t.Errorf("got %d rows, and %d entries in the long one", table.Len(), len(index))
	}
}

func TestOnesStoreNoValues(t *testing.T) {
	table, err := readText(Reader{}, "1 1:1 2:1.0 3:0\n0 5:1 4:1\n")
	if err != nil || table.blocks[0].Value != nil || table.blocks[0].Entries() != 4 {
		t.Errorf("got %+v, %v; want 4 entries without values", table.blocks, err)
	}
}

func TestPartFilesAreReadInNaturalOrder(t *testing.T) {
	dir := writeFiles(t, map[string]string{
		"part-10": "3 3:1", "part-2": "2 2:1", "part-1": "1 1:1", "part-3": "", "_SUCCESS": "x,y", ".part-1.crc": "\x00\x01",
	})
	weights := filepath.Join(writeFiles(t, map[string]string{"w": "1\n0.5\r\n\n2"}), "w")
	table, err := Read([]string{dir}, Options{RowWeights: weights})
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := render(Schema{}, table); got != "1*1 1:1|2*0.5 2:1|3*2 3:1" {
		t.Errorf("got %s", got)
	}
	_, err = table.Describe(Binary)
	wantRefusal(t, err, "part-10:1:")
	_, err = Read([]string{dir, dir}, Options{RowWeights: weights})
	wantRefusal(t, err, "3 weights for 6 rows")
}

func TestRowsToPredictNeedNoLabels(t *testing.T) {
	table, err := readText(Reader{Trained: &Schema{}}, "1:2 3:1\n 2:1\n")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := render(Schema{}, table); got != " 1:2 3:1| 2:1" || table.Labelled() {
		t.Errorf("got %s, %v", got, err)
	}
}

// randomNumber writes a number in one of the ways that programs do.
func randomNumber(random *rand.Rand) string {
	v := random.NormFloat64() * math.Pow(10, float64(random.IntN(24)-12))
	switch random.IntN(5) {
	case 0:
		return strconv.FormatFloat(v, 'f', random.IntN(22), 64)
	case 1:
		return strconv.FormatFloat(v, 'e', random.IntN(20), 64)
	case 2:
		return strconv.FormatFloat(v, 'g', -1, 64)
	case 3: // halfway between two floats, or next to it
		return strconv.FormatUint(1<<53+random.Uint64N(1<<53)<<random.IntN(10), 10) + []string{"", ".0", ".5", "e-3"}[random.IntN(4)]
	}
	return strconv.FormatFloat(random.Float64()*20-3, 'f', random.IntN(9), 64)
}

func TestValuesEqualStrconvs(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	var wantIndex []uint32
	var wantValue []float64
	for range 2000 {
		text.WriteString("1")
		for j := uint32(random.IntN(3)); j < 1<<30; j += 1 + uint32(random.IntN(1+int(j)/2)) {
			written := randomNumber(random)
			fmt.Fprintf(&text, " %d:%s", j, written)
			v, _ := strconv.ParseFloat(written, 64)
			if got, ok := number.Parse(written); !ok || got != v {
				t.Fatalf("%s parses as %v", written, got)
			}
			if v != 0 {
				wantIndex, wantValue = append(wantIndex, j), append(wantValue, v)
			}
		}
		text.WriteString("\n")
	}
	table, err := readText(Reader{}, text.String())
	if err != nil {
		t.Fatal(err)
	}
	n := 0
	for _, b := range table.blocks {
		for k := range b.Index {
			if b.Index[k] != wantIndex[n] || b.Value[k] != wantValue[n] {
				t.Fatalf("entry %d is %d:%v; want %d:%v", n, b.Index[k], b.Value[k], wantIndex[n], wantValue[n])
			}
			n++
		}
	}
	if n != len(wantIndex) {
		t.Errorf("got %d entries; want %d", n, len(wantIndex))
	}
}

// FuzzLIBSVM checks the quick way through pairs against the plain one, which
// doubled spaces force, and that the size of chunks changes nothing.
func FuzzLIBSVM(f *testing.F) {
	f.Add("1 1:1 2:1 10:1 11:12\n0 3:0.5 4:-1.25e-3 12345678:1234567.12345678\r\nx 2:1 1:1 #c\r")
	f.Add("1 1:2 2:0.12345678901234567 3:9007199254740993 4:1e15 5:1e-27 6:1. 7:.1 8:1e\n")
	f.Fuzz(func(t *testing.T, text string) {
		o := Options{Format: "libsvm"}
		text = "#" + strings.Repeat("-", 300) + "\n" + strings.ReplaceAll(text, "\x00", "")
		quick, quickErr := readText(Reader{Options: o}, text)
		plain, plainErr := readText(Reader{Options: o, chunkBytes: 16}, strings.ReplaceAll(text, " ", "  "))
		if fmt.Sprint(quickErr) != fmt.Sprint(plainErr) {
			t.Fatalf("the errors differ: %v; %v", quickErr, plainErr)
		} else if quickErr != nil {
			wantRefusal(t, quickErr)
			return
		}
		if quick.Fingerprint() != plain.Fingerprint() {
			t.Fatal("the rows differ")
		}
		if _, err := FromRows(quick.blocks, nil, nil); err != nil {
			t.Fatal(err)
		}
	})
}

// FuzzDecimalAt checks the fast path for long values against strconv.
func FuzzDecimalAt(f *testing.F) {
	for _, seed := range []string{"0.1", "-12345678.1234567", "9007199254740993", "2.2250738585072011e-8", "1e", "-", "."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		padded := append([]byte(text+"\n"), make([]byte, 16)...)
		if got, end := decimalAt(pointer(padded), 0); end > 0 {
			if want, err := strconv.ParseFloat(text[:end], 64); err != nil || got != want {
				t.Fatalf("decimalAt gives %v; strconv %v, %v", got, want, err)
			}
		}
	})
}
