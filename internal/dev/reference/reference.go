// Package reference gives tests and benchmarks the real data sets and their
// known optima, which live outside the repository.
package reference

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Optimum is one line of optima.tsv: a problem and its optimal objective.
type Optimum struct {
	Name      string
	Data      string   // path of the data file
	Flags     []string // the problem's command-line flags
	Objective float64
	Nonzeros  int // -1 where the count is not unique or not checked
}

// Dir returns the data directory: SPYGLASS_DATA, or ../shared/data. A relative
// path starts at the repository's root.
func Dir() string {
	dir := os.Getenv("SPYGLASS_DATA")
	if dir == "" {
		dir = filepath.Join("..", "shared", "data")
	}
	if filepath.IsAbs(dir) {
		return dir
	}
	return filepath.Join(Root(), dir)
}

// Root returns the nearest directory, from the current one upward, that holds
// the main module, or "." when there is none.
func Root() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "cmd", "spyglass")); err == nil {
			return dir
		}
	}
	return "."
}

// Optima reads the table of known optima in dir, by problem name.
func Optima(dir string) (map[string]Optimum, error) {
	path := filepath.Join(dir, "optima.tsv")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	optima := map[string]Optimum{}
	for n, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		cells := strings.Split(line, "\t")
		if len(cells) < 5 {
			return nil, fmt.Errorf("%s:%d: want name, data, flags, objective and nonzeros", path, n+2)
		}
		o := Optimum{Name: cells[0], Data: filepath.Join(dir, cells[1]), Flags: strings.Fields(cells[2])}
		o.Objective, err = strconv.ParseFloat(cells[3], 64)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, n+2, err)
		}
		o.Nonzeros, err = strconv.Atoi(cells[4])
		if err != nil {
			o.Nonzeros = -1
		}
		optima[o.Name] = o
	}
	return optima, nil
}

// File returns the path of a data file. Without it the test is skipped, or
// fails when CI=true.
func File(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Dir(), name)
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatalf("reference data is missing: %v; set SPYGLASS_DATA", err)
		}
		t.Skipf("skipped for lack of reference data: %v; set SPYGLASS_DATA", err)
	}
	return path
}

// Problem returns the named line of optima.tsv, skipping or failing as File does.
func Problem(t testing.TB, name string) Optimum {
	t.Helper()
	optima, err := Optima(filepath.Dir(File(t, "optima.tsv")))
	if err != nil {
		t.Fatal(err)
	}
	o, ok := optima[name]
	if !ok {
		t.Fatalf("optima.tsv has no problem named %q", name)
	}
	return o
}
