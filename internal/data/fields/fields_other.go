//go:build !amd64 || purego

package fields

const vectorized = false

var (
	findVector         = find
	shortNumbersVector = shortNumbers
)
