package column

import (
	"cmp"
	"strings"

	"github.com/spyglass/spyglass/internal/data/number"
)

// Spellings remembers how each numeric label is written in the data, so that the
// model and its predictions say "+1" where the data does. It stops at more than
// MaxClasses values, because such labels cannot be classes.
type Spellings map[float64]string

// Full reports whether there are too many values for Add to record any more.
func (s Spellings) Full() bool { return len(s) > MaxClasses }

// Add records a copy of text as value's spelling, unless a plainer one is known.
func (s Spellings) Add(value float64, text string) {
	if s.Full() {
		return
	}
	if old, ok := s[value]; !ok || old != text && CompareSpellings(text, old) < 0 {
		s[value] = strings.Clone(text)
	}
}

// Format returns a value as the data writes it, or else in its shortest form.
func (s Spellings) Format(value float64) string {
	if text, ok := s[value]; ok && !s.Full() {
		return text
	}
	return number.Format(value)
}

// CompareSpellings puts the plainest spelling of a number first. It is a total
// order, so the choice does not depend on the order of rows or shards.
func CompareSpellings(a, b string) int {
	return cmp.Or(
		cmp.Compare(len(strings.TrimPrefix(a, "+")), len(strings.TrimPrefix(b, "+"))),
		strings.Compare(a, b))
}
