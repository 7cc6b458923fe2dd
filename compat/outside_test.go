package compat

import (
	"path/filepath"
	"strings"
	"testing"
)

// The public packages must be enough for a program that can import nothing internal.
func TestAProgramOutsideTheCheckoutUsesEveryPackage(t *testing.T) {
	dir := userModule(t)
	copyFile(t, filepath.Join("testdata", "program"), dir, "main.go")
	got := mustTool(t, dir, "go", "run", "-ldflags=-s -w", ".")
	const want = "train: qn-spy converged [1 3]\nsimulate: dave-pg converged [1 3]\ncluster: i-spy converged [1 3]"
	if strings.TrimSpace(got) != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
