package data

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/spyglass/spyglass/internal/data/diag"
)

// NoteSimilarCategories tells note, once for each text column, of two categories that
// differ only as typing makes them differ. They stay apart, since only the user
// knows whether "us" and "US" are one thing.
func (s Schema) NoteSimilarCategories(note func(format string, args ...any)) {
	for _, c := range s.Columns {
		first := map[string]string{}
		for _, category := range c.Categories {
			key := plain(category)
			if other, seen := first[key]; seen {
				note("column %s has both %+q and %+q, which count as different categories; if they are one, spell them alike", diag.Quote(c.Name), other, category)
				break
			}
			first[key] = category
		}
	}
}

// plain returns text without its case, width, spacing, kind of quote or dash, or final full stop.
func plain(text string) string {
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
