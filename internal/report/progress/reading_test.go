package progress

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spyglass/spyglass/internal/data/source"
)

// watched reads a file of 4 MB at 1 MB every 3 s of virtual time, and returns what a display showed.
func watched(t *testing.T, width int, path string) string {
	var shown strings.Builder
	synctest.Test(t, func(t *testing.T) {
		text := strings.Repeat("1 1:1 2:1\n", 400_000)
		if path != source.Stdin {
			if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		opener := source.Opener{Stdin: strings.NewReader(text), Progress: new(source.Progress)}
		stop := (&Display{w: &shown, width: width}).WatchReading(opener.Progress)
		err := opener.Each([]string{path}, func(f *source.File) (err error) {
			for k := 0; k < 4 && err == nil; k++ {
				_, err = io.ReadFull(f, make([]byte, 1e6))
				time.Sleep(3 * time.Second)
			}
			return err
		})
		stop()
		if err != nil {
			t.Fatal(err)
		}
	})
	return shown.String()
}

func TestReadingIsShown(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rows.svm")
	if got, want := watched(t, 0, path), "5 s, about 5s left  reading  2 MB of 4 MB  50%\n10 s  reading  4 MB of 4 MB  100%\n"; got != want {
		t.Errorf("a log has %q, want %q", got, want)
	}
	if got, want := watched(t, 0, source.Stdin), "5 s  reading  2 MB\n10 s  reading  4 MB\n"; got != want {
		t.Errorf("the log of a pipe has %q, want %q", got, want)
	}
	if got := watched(t, 20, path); !strings.HasPrefix(got, "\r100 ms  reading  1 \x1b[K") || !strings.HasSuffix(got, "\r\x1b[K") || strings.Contains(got, "\n") {
		t.Errorf("a terminal has %.100q", got)
	}
}
