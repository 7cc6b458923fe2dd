package train

import (
	"slices"
	"strings"
	"testing"
)

var fieldsOf = map[string][]string{
	`1 2  3`:                 {"1", "2", "3"},
	`year built, sqft,`:      {"year built", "sqft"},
	"city=St. John's, NL\t0": {"city=St. John's, NL", "0"},
	`"year built" 0`:         {"year built", "0"},
	`sqft "a, b" "#c"`:       {"sqft", "a, b", "#c"},
	`"a, b" , c d,"5"" x"`:   {"a, b", "c d", `5" x`},
	`size=5" size=6"`:        {`size=5"`, `size=6"`},
	`"year built 0`:          nil,
	`"year"built 0`:          nil,
}

func TestSplitFields(t *testing.T) {
	for line, want := range fieldsOf {
		if got, err := splitFields(line); !slices.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("%s: got %q, %v; want %q", line, got, err, want)
		}
	}
}

// FuzzSplitFields checks that the fields of any line, and the line itself as a
// name, come back unchanged when they are quoted.
func FuzzSplitFields(f *testing.F) {
	for line := range fieldsOf {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		names, _ := splitFields(line)
		if line != "" {
			names = append(names, line)
		}
		var quoted []string
		for _, name := range names {
			quoted = append(quoted, `"`+strings.ReplaceAll(name, `"`, `""`)+`"`)
		}
		for _, separator := range []string{" ", ",", ", ", "\t"} {
			if got, err := splitFields(strings.Join(quoted, separator)); err != nil || !slices.Equal(got, names) {
				t.Errorf("separated by %q: got %q, %v; want %q", separator, got, err, names)
			}
		}
	})
}
