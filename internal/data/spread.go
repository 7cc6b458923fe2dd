package data

import (
	"cmp"
	"math"
	"slices"
)

const (
	// spreadSample is the most rows that a shard reads to estimate its targets' spread.
	spreadSample = 1024
	// spreadQuantile leaves out a tenth of the rows, so that outliers do not count.
	spreadQuantile = 0.9
)

// targetSpread returns the median of the targets, and the distance from it within
// which most of the others lie. Those equal to it are not counted, since amounts
// that are mostly zero would otherwise have no spread.
func (t *Table) targetSpread() (median, spread float64) {
	var sample []float64
	for row := 0; row < t.rows; row += t.rows/spreadSample + 1 {
		if t.weight(row) > 0 {
			sample = append(sample, t.labels.Cells[row])
		}
	}
	if len(sample) == 0 {
		return 0, 0
	}
	slices.Sort(sample)
	median = sample[len(sample)/2]
	var distances []float64
	for _, y := range sample {
		if y != median {
			distances = append(distances, math.Abs(y-median))
		}
	}
	if len(distances) == 0 {
		return median, 0
	}
	slices.Sort(distances)
	return median, distances[int(spreadQuantile*float64(len(distances)-1))]
}

// pooledSpread estimates targetSpread for all the shards together.
func pooledSpread(shards []Description) (median, spread float64) {
	median = medianByWeight(shards, func(d Description) float64 { return d.Median })
	distance := func(d Description) float64 { return d.Spread + math.Abs(d.Median-median) }
	varying := slices.DeleteFunc(slices.Clone(shards), func(d Description) bool { return distance(d) == 0 })
	return median, medianByWeight(varying, distance)
}

// medianByWeight returns the median of a value of the shards, each counting by its rows' weight.
func medianByWeight(shards []Description, value func(Description) float64) float64 {
	half := 0.0
	for _, d := range shards {
		half += d.Weight / 2
	}
	for _, d := range slices.SortedFunc(slices.Values(shards), func(a, b Description) int { return cmp.Compare(value(a), value(b)) }) {
		half -= d.Weight
		if half <= 0 {
			return value(d)
		}
	}
	return 0
}
