package libsvm_test

import (
	"testing"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/datatest"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/dev/reference"
)

func TestReferenceDataHasItsPublishedShape(t *testing.T) {
	for _, c := range []struct {
		file          string
		rows, classes int
		maxIndex      uint32
	}{
		{"heart.svm", 270, 2, 13}, {"a9a.svm.gz", 32561, 2, 123}, {"colon.svm.gz", 62, 2, 2000}, {"dna.svm", 2000, 3, 180},
	} {
		table, err := read.Files([]string{reference.File(t, c.file)}, data.Options{})
		if err != nil {
			t.Fatal(err)
		}
		s, err := datatest.Agree(table.Split(3), data.Multiclass)
		if err != nil || s.Rows != c.rows || len(s.Labels) != c.classes || s.MaxIndex != c.maxIndex {
			t.Errorf("%s: got %+v, %v; want %+v", c.file, s, err, c)
		}
	}
}

func TestScikitLearnsFormatFiles(t *testing.T) {
	readFile := func(name string) (*data.Table, error) {
		return read.Files([]string{reference.File(t, "format/svmlight_"+name+".txt")}, data.Options{})
	}
	for name, want := range map[string]string{
		"classification": "1 3:2.5 11:-5.2 16:1.5|2 6:1 13:-3|3 21:27|4 2:1.234567890123456e+10|1|2",
		"invalid_order":  "-1 2:-5.2 5:2.5 15:1.5",
	} {
		table, err := readFile(name)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := datatest.Render(data.Schema{}, table); got != want {
			t.Errorf("%s: got %s, %v; want %s", name, got, err, want)
		}
	}
	_, err := readFile("invalid")
	datatest.WantRefusal(t, err, "invalid.txt:1:", `"python"`)
	_, err = readFile("multilabel")
	datatest.WantRefusal(t, err, "multilabel.txt:2:", "multi-label")
}
