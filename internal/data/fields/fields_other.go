//go:build !amd64 || purego

package fields

const vectorized = false

var (
	findVector         = find
	shortNumbersVector = shortNumbers

	// These are never called.
	findSpacesVector func(ends *uint32, text *byte, at, limit int) int
	pairsVector      func(index *uint32, value *float64, text *byte, ends *uint32, last int64) int
)
