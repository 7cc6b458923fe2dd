package output

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/spyglass/spyglass/internal/base/usage"
)

func text(s string, err error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, writeErr := io.WriteString(w, s)
		return errors.Join(writeErr, err)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAFailedWriteKeepsTheEarlierFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "model")
	must(t, Write(path, text("old", nil)))
	must(t, Check(path))
	full := errors.New("disk full")
	if err := Write(path, text(string(make([]byte, 1<<17)), full)); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
	got, _ := os.ReadFile(path)
	if entries, _ := os.ReadDir(dir); string(got) != "old" || len(entries) != 1 {
		t.Errorf("the file holds %q, among %v", got, entries)
	}
}

func TestLinksAndPermissionsSurvive(t *testing.T) {
	dir := t.TempDir()
	link, target := filepath.Join(dir, "latest"), filepath.Join(dir, "v1")
	must(t, os.Symlink("v1", link))
	must(t, Write(link, text("first", nil)))
	must(t, os.Chmod(target, 0o600))
	must(t, Write(link, text("second", nil)))
	got, _ := os.ReadFile(target)
	info, _ := os.Stat(target)
	if to, _ := os.Readlink(link); to != "v1" || string(got) != "second" || info.Mode().Perm() != 0o600 {
		t.Errorf("the link leads to %q; the file holds %q, with mode %v", to, got, info.Mode())
	}
}

func TestCheckRefusesWhatCannotBeWritten(t *testing.T) {
	dir := t.TempDir()
	input := filepath.Join(dir, "train.svm")
	must(t, os.WriteFile(input, nil, 0o666))
	for _, path := range []string{"", dir, dir + "/new/", dir + "/absent/model", input + "/model", dir + "/./train.svm"} {
		if err := Check(path, input); !errors.Is(err, usage.Err) {
			t.Errorf("%q: got %v", path, err)
		}
	}
	must(t, Check(os.DevNull, os.DevNull))
	if _, isStream, _ := resolve(os.DevNull); !isStream {
		t.Error("a device would be replaced")
	}
}

func TestTextStaysText(t *testing.T) {
	for in, want := range map[string]string{"=1+1": "'=1+1", " @x": "' @x", "-a": "'-a", "a=b": "a=b", "": ""} {
		if got := Cell(in); got != want {
			t.Errorf("Cell(%q) = %q; want %q", in, got, want)
		}
	}
	if got := Printable("a\x1b[2J\n") + Printable(" é"); got != `"a\x1b[2J\n" é` {
		t.Errorf("got %s", got)
	}
}
