package read_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/datatest"
	"github.com/spyglass/spyglass/internal/data/read"
)

func TestPartFilesAreReadInNaturalOrder(t *testing.T) {
	dir := datatest.WriteFiles(t, map[string]string{
		"part-10": "3 3:1", "part-2": "2 2:1", "part-1": "1 1:1", "part-3": "", "_SUCCESS": "x,y", ".part-1.crc": "\x00\x01",
	})
	weights := filepath.Join(datatest.WriteFiles(t, map[string]string{"w": "1\n0.5\r\n\n2"}), "w")
	table, err := read.Files([]string{dir}, data.Options{RowWeights: weights})
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := datatest.Render(data.Schema{}, table); got != "1*1 1:1|2*0.5 2:1|3*2 3:1" {
		t.Errorf("got %s", got)
	}
	_, err = table.Describe(data.Binary)
	datatest.WantRefusal(t, err, "part-10:1:")
	_, err = read.Files([]string{dir, dir}, data.Options{RowWeights: weights})
	datatest.WantRefusal(t, err, "3 weights for 6 rows")
}

func TestAStreamReadsLikeAFileOfItsName(t *testing.T) {
	for _, text := range []string{"1 1:1\n0 2:0.5\n", datatest.CleanCSV} {
		stream, err := read.Reader{}.ReadStream("upload", strings.NewReader(text))
		if err != nil {
			t.Fatal(err)
		}
		file, err := read.Files([]string{datatest.WriteFiles(t, map[string]string{"upload": text})}, data.Options{})
		if err != nil || file.Fingerprint() != stream.Fingerprint() {
			t.Errorf("%q: a file differs from a stream: %v", text, err)
		}
	}
	_, err := read.Reader{}.ReadStream("upload", strings.NewReader("1 1:1\n0 2:x\n"))
	datatest.WantRefusal(t, err, "upload:2:", "not a number")
	_, err = read.Reader{}.ReadStream("upload", nil)
	datatest.WantRefusal(t, err, "upload:", "nil")
}
