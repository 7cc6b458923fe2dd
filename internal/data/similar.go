package data

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/spyglass/spyglass/internal/data/diag"
)

// SimilarCategories returns a warning for each text column in which two categories differ
// only in case, spacing or the like. They are not merged, because only the user knows
// whether "us" and "US" mean the same.
func (s Schema) SimilarCategories() (warnings []string) {
	for _, c := range s.Columns {
		if !slices.ContainsFunc(c.Categories, mayFold) {
			continue
		}
		first := make(map[string]string, len(c.Categories))
		for _, category := range c.Categories {
			key := foldCategory(category)
			if other, seen := first[key]; seen {
				warnings = append(warnings, fmt.Sprintf("column %s has both %+q and %+q, which count as different categories; if they are one, spell them alike", diag.Quote(c.Name), other, category))
				break
			}
			first[key] = category
		}
	}
	return warnings
}

// mayFold reports false for text that foldCategory is sure to leave as it is.
func mayFold(text string) bool {
	for i := range len(text) {
		if c := text[i]; (c < 'a' || c > 'z') && (c < '0' || c > '9') && c != '_' && c != '-' {
			return true
		}
	}
	return false
}

// foldCategory removes the differences that come from how text is typed: case, character
// width, spacing, the kind of quote or dash, and a final full stop.
func foldCategory(text string) string {
	return strings.TrimSuffix(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r) || unicode.Is(unicode.Cf, r):
			return -1
		case unicode.Is(unicode.Quotation_Mark, r):
			return '\''
		case unicode.Is(unicode.Dash, r):
			return '-'
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(text)), ".")
}
