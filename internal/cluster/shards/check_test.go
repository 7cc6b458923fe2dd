package shards

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/manifest"
	"github.com/spyglass/spyglass/internal/data/read"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeShards writes files whose rows all hold the value given for the file. With listed, it adds a manifest.
func writeShards(t *testing.T, dir string, listed bool, rows int, values ...int) {
	must(t, os.Mkdir(dir, 0o777))
	m := manifest.Manifest{ID: dir}
	for k, value := range values {
		name, text := fmt.Sprintf("shard-%d.svm", k), strings.Repeat(fmt.Sprintf("1 1:%d\n", value), rows)
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
		m.Shards = append(m.Shards, manifest.Shard{File: name, Rows: rows, Bytes: int64(len(text))})
	}
	if listed {
		must(t, m.Save(dir))
	}
}

func TestShardsMustMakeOneDataSet(t *testing.T) {
	t.Chdir(t.TempDir())
	writeShards(t, "a", true, 100, 1, 2, 3)
	writeShards(t, "b", true, 100, 4, 5)
	writeShards(t, "copy", false, 100, 1, 2, 3)
	writeShards(t, "other", false, 7, 6)
	writeShards(t, "tiny", true, 1, 7, 7)
	writeShards(t, "empty", false, 0, 0, 0)
	// A job is its shards, with commas between them; a0 stands for a/shard-0.svm.
	for _, c := range []struct{ job, refusal, warning string }{
		{job: "a0, a1, a2"},
		{job: "a2 a0, a1"},
		{job: "a0 b0, a1 b1, a2, other0"},
		{job: "copy0, other0, empty0, empty1"},
		{job: "tiny0, tiny1"},
		{job: "a0, a1, copy2", warning: "shard 2 (copy/shard-2.svm) has no manifest"},
		{job: "a0, a2", refusal: "no worker has its shard 1"},
		{job: "a0, a1, b1", refusal: "shard 0 (a/shard-0.svm) and shard 2 (b/shard-1.svm) are of different splits"},
		{job: "a0, a1, other0", refusal: "shard 2 (other/shard-0.svm) are of different splits"},
		{job: "a0, a1, a2, copy1", refusal: "shards 1 and 3 hold the same rows"},
		{job: "a0 a1, a2 copy1", refusal: "shards 0 and 1 hold some of the same rows (a/shard-1.svm; copy/shard-1.svm)"},
		{job: "tiny0, tiny0", refusal: "hold the same rows"},
	} {
		var inventories []*Inventory
		for shard := range strings.SplitSeq(c.job, ",") {
			var paths []string
			for file := range strings.FieldsSeq(shard) {
				paths = append(paths, file[:len(file)-1]+"/shard-"+file[len(file)-1:]+".svm")
			}
			table, err := read.Files(paths, data.Options{})
			must(t, err)
			v := TakeInventory(table, table.Fingerprint())
			if !v.Valid() {
				t.Errorf("%s: %+v is not valid", shard, v)
			}
			inventories = append(inventories, &v)
		}
		warnings, err := Check(inventories, false)
		if errors.Is(err, usage.Err) != (c.refusal != "") || !strings.Contains(fmt.Sprint(err), c.refusal) ||
			(warnings != nil) != (c.warning != "") || !strings.Contains(strings.Join(warnings, ""), c.warning) {
			t.Errorf("%s: got %q and %v", c.job, warnings, err)
		}
	}
}

func TestNumberedFilesBeyondTheJobAreWarnedOf(t *testing.T) {
	t.Chdir(t.TempDir())
	for day := range 3 {
		must(t, os.WriteFile(fmt.Sprint("day", day), nil, 0o666))
	}
	files := Files{Paths: []string{"day{shard}"}}
	for count, want := range map[int]int{2: 1, 3: 0} {
		if warnings, err := files.CheckCount(0, count); err != nil || len(warnings) != want {
			t.Errorf("with %d shards: %q, %v", count, warnings, err)
		}
	}
}

func TestMalformedInventoriesAreNotValid(t *testing.T) {
	for _, v := range []Inventory{
		{}, {Fingerprint: "f", Rows: -1}, {Fingerprint: "f", FileCount: 1},
		{Fingerprint: "f", Parts: []Parts{{Split: data.Split{Shards: 2}}}},
		{Fingerprint: "f", Parts: []Parts{{data.Split{Shards: 2}, []int{2}}}},
		{Fingerprint: "f", Parts: []Parts{{data.Split{Shards: 1 << 30}, []int{2}}}},
	} {
		if v.Valid() {
			t.Errorf("%+v is valid", v)
		}
	}
}
