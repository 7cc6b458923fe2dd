package compat

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func copyFile(t *testing.T, from, to, name string) {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(from, name))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(to, name), content, 0o644))
}

// userModule returns the directory of an empty module that depends on the checkout.
func userModule(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	// Starting from the checkout's requirements leaves nothing to look up.
	copyFile(t, checkout.source, dir, "go.mod")
	copyFile(t, checkout.source, dir, "go.sum")
	mustTool(t, dir, "go", "mod", "edit", "-module=example.com/user", "-require="+module+"@v0.0.0", "-replace="+module+"="+checkout.source)
	return dir
}

func TestTheReleasesOwnTestsPass(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		dir := userModule(t)
		copyFile(t, release.source, dir, "example_test.go")
		copyFile(t, release.source, dir, "spyglass_test.go")
		out := mustTool(t, dir, "go", "test", "-count=1", "-vet=off", "-v", "-timeout="+processTimeout.String(), ".")
		if !strings.Contains(out, "--- PASS: Test") || !strings.Contains(out, "--- PASS: Example") {
			t.Errorf("want both tests and examples to run:\n%s", out)
		}
	})
}

// publicPackages returns the packages that another module can import.
func publicPackages(t *testing.T, b build) []string {
	t.Helper()
	listed := mustTool(t, b.source, "go", "list", "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	return slices.DeleteFunc(strings.Fields(listed), func(path string) bool {
		return strings.Contains(path+"/", "/internal/") || strings.HasPrefix(path, module+"/cmd/")
	})
}

func TestTheGoAPIHasNoIncompatibleChange(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		dir := t.TempDir()
		apidiff, exported := filepath.Join(dir, "apidiff"), filepath.Join(dir, "exported")
		mustTool(t, ".", "go", "build", "-ldflags=-s -w", "-o", apidiff, "golang.org/x/exp/cmd/apidiff")
		packages := publicPackages(t, release)
		if len(packages) == 0 {
			t.Fatal("found no public package in the release")
		}
		for _, path := range packages {
			mustTool(t, release.source, apidiff, "-w", exported, path)
			// apidiff exits 0 whatever changes it finds.
			if changes := mustTool(t, checkout.source, apidiff, "-incompatible", exported, path); changes != "" {
				t.Errorf("%s:\n%s", path, changes)
			}
		}
	})
}
