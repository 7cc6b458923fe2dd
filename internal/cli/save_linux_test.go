package cli_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/cli"
	"github.com/spyglass/spyglass/internal/core/model"
	"github.com/spyglass/spyglass/internal/dev/mounttest"
)

func TestAModelSurvivesAFullDisk(t *testing.T) {
	mounttest.Isolate(t)
	full, free := mounttest.Disk(t, 4), t.TempDir()
	if err := os.WriteFile(filepath.Join(full, "filler"), make([]byte, os.Getpagesize()), 0o666); err != nil {
		t.Fatal(err)
	}
	train := func(workingDir, tempDir string, flags ...string) string {
		t.Chdir(workingDir)
		t.Setenv("TMPDIR", tempDir)
		var stderr bytes.Buffer
		args := append([]string{"fit", "-", "--quiet", "--out", filepath.Join(full, "m.json")}, flags...)
		status := cli.Main(args, strings.NewReader("1 1:1\n1 1:1 2:1\n0 2:1\n0 1:1 2:3\n"), &stderr, &stderr)
		if status != 1 || !strings.Contains(stderr.String(), "m.json: no space left on device; ") {
			t.Errorf("status %d: %s", status, &stderr)
		}
		return stderr.String()
	}
	wantRescued := func(message string, count int) {
		t.Helper()
		files, _ := filepath.Glob(filepath.Join(free, "*", "*"))
		if len(files) != count || !strings.Contains(message, filepath.Dir(files[0])) {
			t.Fatalf("found %q after %s", files, message)
		}
		for _, file := range files {
			if _, err := model.Load(file); err != nil {
				t.Error(err)
			}
		}
		os.RemoveAll(filepath.Dir(files[0]))
	}
	wantRescued(train(free, full), 1)
	wantRescued(train(full, free, "--path=3", "--path-out", full), 4)

	_, printed, _ := strings.Cut(train(full, full), "model.json follows:\n")
	printed, _, _ = strings.Cut(printed, "\n")
	if _, err := model.Read(strings.NewReader(printed)); err != nil {
		t.Errorf("with no disk to write to: %v", err)
	}
	if left, _ := os.ReadDir(full); len(left) != 1 {
		t.Errorf("the full disk holds %v", left)
	}
}
