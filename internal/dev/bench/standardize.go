package bench

import (
	"fmt"
	"path/filepath"

	"github.com/spyglass/spyglass/internal/dev/reference"
)

// standardizedTraffic measures what standardising sparse data costs between machines:
// for features that are all ones, and for features with real values.
func (b *bench) standardizedTraffic() error {
	for _, c := range []struct {
		data         string
		maxMegabytes float64
	}{{"imdb", 5}, {"rcv1", 4}} {
		path, err := b.uncompressed(filepath.Join(reference.Dir(), c.data+".svm.gz"))
		if err != nil {
			return err
		}
		s, err := summary(b.spyglass("sim", path, "--workers", "8", "--standardize", "--l1", "1e-2"))
		if err != nil {
			return err
		}
		b.add(measurement{
			name: c.data + ", `--standardize --l1 1e-2`: traffic, 8 workers", value: float64(s.BytesUp+s.BytesDown) / 1e6, unit: " MB", limit: c.maxMegabytes,
			detail: fmt.Sprintf("%d epochs", s.Epochs),
		})
	}
	return nil
}
