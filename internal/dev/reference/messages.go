package reference

import (
	"go/scanner"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var optionName = regexp.MustCompile(`\b(Options|Lists|Settings|Input|World|Node|MasterConfig|WorkerConfig)\.[A-Z]\w*`)

// OptionsInMessages returns the options that the product's string literals name,
// such as Options.L1; see package usage.
func OptionsInMessages(t testing.TB) (names []string) {
	t.Helper()
	err := filepath.WalkDir(Root(), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := os.ReadFile(path)
		var s scanner.Scanner
		s.Init(token.NewFileSet().AddFile(path, -1, len(source)), source, nil, 0)
		for {
			_, kind, text := s.Scan()
			switch kind {
			case token.EOF:
				return err
			case token.STRING:
				names = append(names, optionName.FindAllString(text, -1)...)
			}
		}
	})
	if err != nil || len(names) == 0 {
		t.Fatalf("found %d names of options: %v", len(names), err)
	}
	slices.Sort(names)
	return slices.Compact(names)
}
