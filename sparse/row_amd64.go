//go:build !purego

package sparse

// prefetchRow fetches n indices and, unless value is nil, n values. It also fetches later.
//
//go:noescape
func prefetchRow(index *uint32, value *float64, n int, later *Row)

//go:noescape
func dotThresholdedVector(index []uint32, value, v []float64, lo, hi float64) float64

//go:noescape
func rowDotsVector(index []uint32, value, v, out []float64)

//go:noescape
func rowAddToEachVector(index []uint32, value, v, a []float64)
