package libsvm_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/datatest"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/data/read"
)

func TestLIBSVMVariantsGiveTheSameRows(t *testing.T) {
	const clean = "+1 1:0.5 30:1\n-1 2:-2\n-1\n+1 7:1 4294967295:1e-3\n"
	const want = "1 1:0.5 30:1|0 2:-2|0|1 7:1 4294967295:0.001"
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, text := range map[string]string{
		"clean":              clean,
		"byte-order marks":   "\ufeff" + with("\n-1 2", "\n\ufeff-1 2"),
		"UTF-16":             datatest.UTF16LE("\ufeff" + with("\n", "\r\n")),
		"UTF-16, unmarked":   datatest.UTF16LE(clean),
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
			if got, _, err := datatest.Prepare(read.Reader{ChunkBytes: chunk}, data.Binary, text); got != want {
				t.Errorf("%s, chunks of %d: got %s, %v; want %s", name, chunk, got, err, want)
			}
			stream, _ := datatest.ReadText(read.Reader{}, text)
			file, err := read.Reader{ChunkBytes: chunk}.Read([]string{datatest.WriteFiles(t, map[string]string{"rows": text})})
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
		"2 3:1":          "Options.Loss=multinomial",
	} {
		for _, chunk := range []int{0, 5} {
			_, _, err := datatest.Prepare(read.Reader{ChunkBytes: chunk}, data.Binary, above+line+"\n1 1:1\n")
			datatest.WantRefusal(t, err, "standard input:5:", cause)
		}
	}
}

func TestTheFirstErrorIsReported(t *testing.T) {
	_, err := datatest.ReadText(read.Reader{ChunkBytes: 64}, strings.Repeat("1 1:1\n", 500)+strings.Repeat("1 1:x\n", 500))
	datatest.WantRefusal(t, err, ":501:")
}

func TestALineOfManyMegabytes(t *testing.T) {
	const entries = 400_000
	var text strings.Builder
	text.WriteString("0 1:1\n1")
	for j := range entries {
		fmt.Fprintf(&text, " %d:0.25", j)
	}
	table, err := datatest.ReadText(read.Reader{}, text.String()+"\n0 2:1\n")
	if err != nil {
		t.Fatal(err)
	}
	index, value := datatest.Blocks(t, table.Slice(1, 2))[0].Row(0)
	if table.Len() != 3 || len(index) != entries || index[entries-1] != entries-1 || value[entries-1] != 0.25 {
		t.Errorf("got %d rows, and %d entries in the long one", table.Len(), len(index))
	}
}

func TestOnesStoreNoValues(t *testing.T) {
	table, err := datatest.ReadText(read.Reader{}, "1 1:1 2:1.0 3:0\n0 5:1 4:1\n")
	if err != nil {
		t.Fatal(err)
	}
	if blocks := datatest.Blocks(t, table); blocks[0].Value != nil || blocks[0].Entries() != 4 {
		t.Errorf("got %+v; want 4 entries without values", blocks)
	}
}

func TestRowsToPredictNeedNoLabels(t *testing.T) {
	table, err := datatest.ReadText(read.Reader{Trained: &data.Schema{}}, "1:2 3:1\n 2:1\n")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := datatest.Render(data.Schema{}, table); got != " 1:2 3:1| 2:1" || table.Labelled() {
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

func TestValuesEqualThoseOfStrconv(t *testing.T) {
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
	table, err := datatest.ReadText(read.Reader{}, text.String())
	if err != nil {
		t.Fatal(err)
	}
	n := 0
	for _, b := range datatest.Blocks(t, table) {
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

// FuzzLIBSVM checks the fast path against the general parser, which doubling the
// spaces forces. It also checks that the size of chunks changes nothing.
func FuzzLIBSVM(f *testing.F) {
	f.Add("1 1:1 2:1 10:1 11:12\n0 3:0.5 4:-1.25e-3 12345678:1234567.12345678\r\nx 2:1 1:1 #c\r")
	f.Add("1 1:2 2:0.12345678901234567 3:9007199254740993 4:1e15 5:1e-27 6:1. 7:.1 8:1e\n")
	f.Fuzz(func(t *testing.T, text string) {
		o := data.Options{Format: "libsvm"}
		// The long comment keeps the text from being taken for an archive or another binary
		// format, whose signatures lie in the first 264 bytes.
		text = "#" + strings.Repeat("-", 300) + "\n" + strings.ReplaceAll(text, "\x00", "")
		fast, fastErr := datatest.ReadText(read.Reader{Options: o}, text)
		general, generalErr := datatest.ReadText(read.Reader{Options: o, ChunkBytes: 16}, strings.ReplaceAll(text, " ", "  "))
		if fmt.Sprint(fastErr) != fmt.Sprint(generalErr) {
			t.Fatalf("the errors differ: %v; %v", fastErr, generalErr)
		} else if fastErr != nil {
			datatest.WantRefusal(t, fastErr)
			return
		}
		if fast.Fingerprint() != general.Fingerprint() {
			t.Fatal("the rows differ")
		}
		if _, err := data.FromRows(datatest.Blocks(t, fast), nil, nil); err != nil {
			t.Fatal(err)
		}
	})
}
