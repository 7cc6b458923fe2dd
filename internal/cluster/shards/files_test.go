package shards

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestSourceFindsShards(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, path := range []string{"split/shard-1.svm", "split/shard-10.svm.gz", "split/_shard-2.weights", "p3/rows", "p4/other", "parts/part-0", "parts/part-1"} {
		if os.MkdirAll(filepath.Dir(path), 0o777) != nil || os.WriteFile(path, nil, 0o666) != nil {
			t.Fatal("cannot make", path)
		}
	}
	for _, c := range []struct {
		path    string
		shard   int
		files   []string
		standby []int
	}{
		{"split", 1, []string{"split/shard-1.svm"}, []int{1, 10}},
		{"split", 2, nil, []int{1, 10}},
		{"split/shard-{shard}.svm", 1, []string{"split/shard-1.svm"}, []int{1}},
		{"p{shard}/rows", 3, []string{"p3/rows"}, []int{3}},
		{"parts", 7, []string{"parts/part-0", "parts/part-1"}, nil},
	} {
		s := Files{Paths: []string{c.path}}
		if files, err := s.files(c.shard); !slices.Equal(files, c.files) || (err != nil) != (c.files == nil) {
			t.Errorf("shard %d of %s is %v, %v", c.shard, c.path, files, err)
		}
		if shards, err := s.Shards(); !slices.Equal(shards, c.standby) || (err != nil) != (c.standby == nil) {
			t.Errorf("%s has shards %v, %v", c.path, shards, err)
		}
	}
}
