//go:build !amd64 || purego

package sparse

func prefetchRow(*uint32, *float64, int, *Row) {}

var (
	dotThresholdedVector = dotThresholded
	rowDotsVector        = rowDots
	rowAddToEachVector   = rowAddToEach
)
