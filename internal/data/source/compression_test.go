package source

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"

	"github.com/spyglass/spyglass/internal/base/usage"
)

func fixture(t testing.TB, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestZerosMayPadAnArchiveButNothingElseMay(t *testing.T) {
	for _, name := range []string{"count.gz", "count.zst", "long.zst", "count.bz2", "count.xz"} {
		archive := fixture(t, name)
		want, _ := readAll(archive)
		for _, zeros := range []int{1, 2, 4, 512, 100_000} {
			if name == "count.xz" && zeros%4 != 0 {
				continue // its format pads in fours
			}
			if got, err := readAll(slices.Concat(archive, make([]byte, zeros))); got != want || got == "" || err != nil {
				t.Errorf("%s with %d zeros: got %d bytes, %v", name, zeros, len(got), err)
			}
		}
		for what, damaged := range map[string][]byte{
			"text after it":        slices.Concat(archive, []byte("1 2:3\n")),
			"text after the zeros": slices.Concat(archive, make([]byte, 512), []byte("1 2:3\n")),
			"zeros for its end":    slices.Concat(archive[:len(archive)-20], make([]byte, 512)),
		} {
			if _, err := readAll(damaged); !errors.Is(err, usage.Err) {
				t.Errorf("%s with %s: got %v", name, what, err)
			}
		}
	}
}

func TestPaddedArchivesMayBeJoined(t *testing.T) {
	for _, name := range []string{"count.gz", "long.zst", "count.xz"} {
		archive := fixture(t, name)
		want, _ := readAll(archive)
		f, err := Open(name, "", iotest.DataErrReader(bytes.NewReader(slices.Concat(archive, make([]byte, 8), archive))))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(f); string(got) != want+want || err != nil {
			t.Errorf("%s: got %d bytes, %v", name, len(got), err)
		}
		f.Close()
	}
}

func TestEveryGzipMemberMustBeWholeButMayBeEmpty(t *testing.T) {
	var empty bytes.Buffer
	w := gzip.NewWriter(&empty)
	w.Name = "part-0"
	w.Close()
	archive := fixture(t, "count.gz")
	want, _ := readAll(archive)
	if got, err := readAll(slices.Concat(bytes.Repeat(empty.Bytes(), 200), archive)); got != want || err != nil {
		t.Errorf("after many empty members: got %d bytes, %v", len(got), err)
	}
	for n := 1; n < empty.Len(); n++ {
		if _, err := readAll(slices.Concat(archive, empty.Bytes()[:n])); !errors.Is(err, usage.Err) {
			t.Errorf("with %d bytes of a second member: got %v", n, err)
		}
	}
}

// The archives were made by xz --NAME --lzma2, from text with bytes that the filters take for machine code.
func TestXZFiltersAreUndone(t *testing.T) {
	var want string
	for i := range 60 {
		want += fmt.Sprintf("%d 蛋裂 Ωüë @%d:€ HI—\n", i, i%7)
	}
	for name := range strings.FieldsSeq("x86 powerpc ia64 arm armthumb sparc delta") {
		if got, err := readAll(fixture(t, "filter-"+name+".xz")); got != want || err != nil {
			t.Errorf("%s: got %.40q, %v", name, got, err)
		}
	}
	if _, err := readAll(fixture(t, "filter-arm64.xz")); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), "xz -d") {
		t.Errorf("arm64: got %v", err)
	}
}

// long.zst is the output of seq 1 300 | zstd --long=31.
func TestASmallZstdFileTakesLittleMemoryWhateverItsWindow(t *testing.T) {
	archive := slices.Concat(fixture(t, "count.zst"), fixture(t, "long.zst"))
	want, _ := readAll(fixture(t, "count.gz"))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got, err := readAll(archive)
	runtime.ReadMemStats(&after)
	if taken := after.TotalAlloc - before.TotalAlloc; got != want+want || err != nil || taken > 32<<20 {
		t.Errorf("got %d bytes and %v, in %d bytes of memory", len(got), err, taken)
	}
}

func TestAZstdWindowStillReachesTheFramesStart(t *testing.T) {
	const window = 16 << 20
	random := rand.New(rand.NewPCG(1, 1))
	var far []byte
	for range 20_000 {
		far = fmt.Appendln(far, random.Uint64())
	}
	for _, between := range []int{0, 3 << 20, window + 1<<20} {
		want := slices.Concat(far, bytes.Repeat([]byte("\n"), between), far)
		var archive bytes.Buffer
		w, _ := zstd.NewWriter(&archive, zstd.WithWindowSize(window))
		if _, err := io.Copy(w, bytes.NewReader(want)); err != nil || w.Close() != nil {
			t.Fatal(err)
		}
		if got, err := readAll(archive.Bytes()); got != string(want) || err != nil {
			t.Errorf("%d bytes apart: got %d of %d bytes, %v", between, len(got), len(want), err)
		}
	}
}

// Whatever the decoder reads by itself, it reads alike through zstdFrames.
func FuzzZstdFrames(f *testing.F) {
	const maxWindow, maxText = 16 << 20, 1 << 20
	long := fixture(f, "long.zst")
	long[zstdWindowOffset] = zstdWindowFor(maxWindow)
	f.Add(long)
	f.Add(slices.Concat([]byte("\x50\x2a\x4d\x18\x02\x00\x00\x00\x00\x00"), fixture(f, "count.zst"), long))
	decode := func(r io.Reader) ([]byte, error) {
		z, _ := zstd.NewReader(r, zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderConcurrency(1))
		defer z.Close()
		return io.ReadAll(io.LimitReader(z, maxText))
	}
	f.Fuzz(func(t *testing.T, archive []byte) {
		got, err := decode(&zstdFrames{r: bufio.NewReader(bytes.NewReader(archive))})
		want, plainErr := decode(bytes.NewReader(archive))
		if plainErr == nil && len(want) < maxText && (err != nil || !bytes.Equal(got, want)) {
			t.Errorf("got %d bytes and %v, want %d", len(got), err, len(want))
		}
	})
}
