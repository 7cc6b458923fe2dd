package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/base/usage"
)

func readAll(content []byte) (string, error) {
	f, err := Open("data", "", bytes.NewReader(content))
	if err != nil {
		return "", err
	}
	defer f.Close()
	text, err := io.ReadAll(f)
	return string(text), err
}

// The archives hold the output of seq 1 300, compressed by each format's own tool.
func TestArchivesAreDetectedByContentAndMustBeWhole(t *testing.T) {
	var want string
	for i := 1; i <= 300; i++ {
		want += fmt.Sprintln(i)
	}
	for _, extension := range []string{"gz", "zst", "bz2", "xz"} {
		archive, err := os.ReadFile(filepath.Join("testdata", "count."+extension))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := readAll(slices.Concat(archive, archive)); got != want+want || err != nil {
			t.Errorf("%s, joined twice: got %d bytes, %v", extension, len(got), err)
		}
		const minBytes = 6 // a shorter file may lack the signature, and is then read as text
		for n := minBytes; n < len(archive); n++ {
			// Opening xz is slow, so it is cut only near its ends, where a cut could go unnoticed.
			if extension == "xz" && n > 30 && n < len(archive)-40 {
				continue
			}
			if _, err := readAll(archive[:n]); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), "truncated") {
				t.Errorf("%s, cut to %d of %d bytes: got %v", extension, n, len(archive), err)
			}
		}
	}
}

func TestWhatIsNotTextIsRefusedByName(t *testing.T) {
	for content, want := range map[string]string{"PK\x03\x04": "Excel", "PAR1\x15\x04": "Parquet", "\x7fELF\x02\x01\x01\x00\x00\x03": "binary"} {
		if _, err := readAll([]byte(content)); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v; want %s", content, err, want)
		}
	}
}

func TestLinesAreTheSameForEveryChunkSize(t *testing.T) {
	const text = "a\r\nbb\r\rccc\n\ndddddddd\r\ne"
	for size := 1; size < 30; size++ {
		lines := Lines{Chunker: Chunker{Reader: strings.NewReader(text), Size: size, MaxLine: 100}}
		var got []string
		for line, err := lines.Next(); err != io.EOF; line, err = lines.Next() {
			got = append(got, string(line))
		}
		if strings.Join(got, "|") != "a|bb||ccc||dddddddd|e" {
			t.Errorf("size %d: got %q", size, got)
		}
	}
}

// The lengths of lines and chunks lie around the size of the window that Ranges searches.
func TestRangesHoldWholeLines(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		var text []byte
		var want, got []string
		for range 1 + random.IntN(8) {
			want = append(want, strings.Repeat("x", []int{1, 2, 4093, 4094, 4095, 4096, 9000}[random.IntN(7)]))
			text = append(text, want[len(want)-1]+[]string{"\n", "\r", "\r\n"}[random.IntN(3)]...)
		}
		if random.IntN(2) == 0 {
			text = bytes.TrimSpace(text)
		}
		f := File{seekable: io.NewSectionReader(bytes.NewReader(text), 0, int64(len(text)))}
		ranges := f.Ranges([]int{1, 2, 3, 4096, 4097, 8192}[random.IntN(6)], 10_000)
		for section, err := ranges.Next(); err != io.EOF; section, err = ranges.Next() {
			chunk, readErr := ReadRange(section, nil)
			if err != nil || readErr != nil {
				t.Fatal(err, readErr)
			}
			for len(chunk) > 0 {
				var line []byte
				line, chunk = CutLine(chunk)
				got = append(got, string(line))
			}
		}
		if !slices.Equal(got, want) {
			t.Fatalf("chunks of %d: got %d lines, or other ones; want %d", ranges.size, len(got), len(want))
		}
	}
}

func TestAnEndlessLineIsRefusedAtTheLimit(t *testing.T) {
	read := 0
	c := Chunker{Size: 16, MaxLine: 1000, Reader: readerFunc(func(p []byte) (int, error) {
		read += len(p)
		return len(p), nil
	})}
	if _, err := c.Next(nil); err != ErrLongLine || read > 1002 {
		t.Errorf("got %v after %d bytes", err, read)
	}
	f := File{seekable: io.NewSectionReader(bytes.NewReader(make([]byte, 1e5)), 0, 1e5)}
	if _, err := f.Ranges(16, 1000).Next(); err != ErrLongLine {
		t.Errorf("in a seekable file, got %v", err)
	}
}
