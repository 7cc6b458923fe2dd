package cli_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/cli"
	"github.com/spyglass/spyglass/internal/data/manifest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestSplitLosesNoRowToAFileOfWhiteSpace(t *testing.T) {
	for _, space := range []string{"\u2003", "\u0085", "\u2028", "\u00a0"} {
		runWithFiles(t, map[string]string{"blank": space + "\n", "rows": "1 1:1\n-1 2:1\n", "rows.csv": "x,y\n1,2\n3,4\n"}, []fileCase{
			{command: "split blank rows --shards 2 --out s", files: map[string]string{"s/shard-0.svm": "1 1:1\n", "s/shard-1.svm": "-1 2:1\n"}},
			{command: "split blank rows.csv --shards 1 --out c", files: map[string]string{"c/shard-0.csv": "x,y\n1,2\n3,4\n"}},
		})
	}
}

func TestEqualSplitsHaveEqualManifestsThatAreNoData(t *testing.T) {
	runWithFiles(t, nil, []fileCase{
		{command: "gen --rows 11 --out all"}, {command: "split all --shards 3 --out cut"},
		{command: "gen --rows 11 --shards 3 --out direct"}, {command: "gen --rows 11 --shards 3 --seed 1 --out other"},
	})
	id := func(dir string) string {
		m, err := manifest.Load(dir)
		if m == nil || len(m.Shards) != 3 || m.Rows() != 11 {
			t.Fatalf("%s has the manifest %+v, %v", dir, m, err)
		}
		return m.ID
	}
	if id("cut") != id("direct") || id("cut") == id("other") {
		t.Errorf("the IDs are %s, %s and %s", id("cut"), id("direct"), id("other"))
	}
	if s := trained(t, 0, "fit", "cut"); s.Rows != 11 || s.Warnings != nil {
		t.Errorf("got %+v", s)
	}
}

func TestASplitThatIsNotAsWrittenIsNoticed(t *testing.T) {
	replace := func(name, text string) func() error {
		return func() error { return os.WriteFile(filepath.Join("s", name), []byte(text), 0o666) }
	}
	for _, c := range []struct {
		change func() error
		status int
		want   string
	}{
		{func() error { return os.Remove("s/shard-1.svm") }, 0, "warning: s lacks shard 1 of its split into 2"},
		{replace("shard-1.svm", "1 1:1\n"), 0, "warning: s/shard-1.svm has 1 rows, but was written with 2"},
		{replace("shard-1.svm", "1 1:1\n-1 2:0.5\n"), 0, "warning: s/shard-1.svm has 15 bytes, but was written with 13"},
		{func() error { return os.Symlink("shard-1.svm", "s/more") }, 0, "are the same file, whose rows count twice"},
		{replace("shard-2.svm", "1 1:1\n"), 2, "is not of the split into 2 shards"},
		{func() error { return manifest.Begin("s") }, 2, "has not finished"},
		{replace(manifest.Name, `{"format":1,"id":`), 2, "is damaged; split the data again"},
		{replace(manifest.Name, `{"format":2}`), 2, "upgrade Spyglass"},
	} {
		runWithFiles(t, map[string]string{"rows": "1 3:1\n-1 4:1\n1 1:1\n-1 2:1\n"}, []fileCase{{command: "split rows --shards 2 --out s"}})
		must(t, c.change())
		var stderr bytes.Buffer
		if status := cli.Main([]string{"fit", "s", "--quiet"}, nil, io.Discard, &stderr); status != c.status || !strings.Contains(stderr.String(), c.want) {
			t.Errorf("got %d and %q, want %d and %q", status, &stderr, c.status, c.want)
		}
	}
}
