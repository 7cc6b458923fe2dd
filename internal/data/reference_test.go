package data

import (
	"testing"

	"github.com/spyglass/spyglass/internal/reference"
)

func TestReferenceDataHasItsPublishedShape(t *testing.T) {
	for _, c := range []struct {
		file          string
		rows, classes int
		maxIndex      uint32
	}{
		{"heart.svm", 270, 2, 13}, {"a9a.svm.gz", 32561, 2, 123}, {"colon.svm.gz", 62, 2, 2000}, {"dna.svm", 2000, 3, 180},
	} {
		table, err := Read([]string{reference.File(t, c.file)}, Options{})
		if err != nil {
			t.Fatal(err)
		}
		s, err := agree(table.Split(3), Multiclass)
		if err != nil || s.Rows != c.rows || len(s.Labels) != c.classes || s.MaxIndex != c.maxIndex {
			t.Errorf("%s: got %+v, %v; want %+v", c.file, s, err, c)
		}
	}
}

func agree(shards []*Table, task Task) (Schema, error) {
	var descriptions []Description
	for _, shard := range shards {
		d, err := shard.Describe(task)
		if err != nil {
			return Schema{}, err
		}
		descriptions = append(descriptions, d)
	}
	return Agree(descriptions, task)
}
