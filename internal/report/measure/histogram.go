package measure

import (
	"maps"
	"math"
	"slices"
)

// binsPerDecade makes a bin about 2% wide.
const binsPerDecade = 100

// Histogram counts positive values in bins of equal width on a log scale.
type Histogram map[int]int64

func (h Histogram) add(v float64) {
	if v > 0 {
		h[int(math.Round(binsPerDecade*math.Log10(v)))]++
	}
}

// Tail returns the values in rising order, each with the share of all that are at least as large.
func (h Histogram) Tail() (values, shares []float64) {
	var total int64
	for _, count := range h {
		total += count
	}
	left := total
	for _, bin := range slices.Sorted(maps.Keys(h)) {
		values = append(values, math.Pow(10, float64(bin)/binsPerDecade))
		shares = append(shares, float64(left)/float64(total))
		left -= h[bin]
	}
	return values, shares
}
