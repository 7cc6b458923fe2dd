package data

import (
	"cmp"
	"strings"

	"github.com/spyglass/spyglass/internal/data/number"
)

// labelKey is equal for labels that mean the same class, such as 1.0 and +1.
func labelKey(label string) string {
	if v, ok := number.Parse(label); ok && number.InRange(v) {
		return number.Format(v)
	}
	return label
}

// compareLabels sorts numbers by value, before words.
func compareLabels(a, b string) int {
	x, aNumber := number.Parse(a)
	y, bNumber := number.Parse(b)
	switch {
	case aNumber && bNumber:
		return cmp.Or(cmp.Compare(x, y), strings.Compare(a, b))
	case aNumber:
		return -1
	case bNumber:
		return 1
	}
	return strings.Compare(a, b)
}
