package read_test

import (
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/dev/reference"
)

// BenchmarkRead parses the reference data sets, uncompressed.
func BenchmarkRead(b *testing.B) {
	for _, name := range []string{"rcv1", "imdb", "madelon", "colon", "a9a"} {
		b.Run(name, func(b *testing.B) {
			f, err := source.Open(reference.File(b, name+".svm.gz"), "", nil)
			if err != nil {
				b.Fatal(err)
			}
			defer f.Close()
			text, err := io.ReadAll(f)
			if err != nil {
				b.Fatal(err)
			}
			path := filepath.Join(b.TempDir(), name)
			if err := os.WriteFile(path, text, 0o666); err != nil {
				b.Fatal(err)
			}
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				if _, err := read.Files([]string{path}, data.Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
