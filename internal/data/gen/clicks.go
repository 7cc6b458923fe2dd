package gen

import (
	"fmt"
	"math"
	"strconv"
)

// The columns of Clicks are those of the click logs that Criteo has published.
const (
	countColumns = 13
	textColumns  = 26
	// The text columns' numbers of levels rise geometrically from minLevels to maxLevels.
	minLevels, maxLevels = 3, 1_000_000
)

const (
	// A count is a log-normal number, rounded down. The mean of its logarithm rises
	// from 0, in the first column, to maxLogCount in the last.
	maxLogCount = 4
	// The weights are normal, with these deviations. Together they give the scores a
	// deviation of about 1.
	levelDeviation, countDeviation = 0.5, 0.15
	// clickLogOdds, as the mean score, makes about a quarter of the rows clicks.
	clickLogOdds = -1.4
)

// levels holds the number of levels of each text column.
var levels = func() (n [textColumns]int) {
	for c := range n {
		n[c] = int(math.Round(minLevels * math.Pow(float64(maxLevels)/minLevels, float64(c)/(textColumns-1))))
	}
	return n
}()

// clickFeature numbers the levels from 1, the most frequent ones of all the columns first.
// Some numbers are unused, because most columns have fewer than maxLevels.
func clickFeature(column int, level uint32) uint32 { return level*textColumns + uint32(column) + 1 }

// clickFeatures is the largest number that clickFeature gives.
const clickFeatures = maxLevels * textColumns

func drawClickFeatures(r *row) {
	r.index, r.value = r.index[:0], r.value[:0]
	for c := range countColumns {
		r.value = append(r.value, math.Floor(math.Exp(float64(maxLogCount*c)/(countColumns-1)+r.random.NormFloat64())))
	}
	for _, n := range levels {
		// Level k, from 1, has probability proportional to log(1 + 1/k), which is about 1/k.
		k := int(math.Exp(r.random.Float64() * math.Log1p(float64(n))))
		r.index = append(r.index, uint32(min(k, n)-1))
	}
}

func (g *Generator) clickScore(r *row) float64 {
	sum := 0.0
	for c, count := range r.value {
		// The conversion forbids a fused multiply-add, which would round differently on some processors.
		sum += float64(g.countWeights[c] * math.Log1p(count))
	}
	for c, level := range r.index {
		sum += g.weights[clickFeature(c, level)]
	}
	return sum
}

func clicksHeader() []byte {
	var text []byte
	for c := range countColumns {
		text = fmt.Appendf(text, "count%d,", c+1)
	}
	for c := range textColumns {
		text = fmt.Appendf(text, "text%d,", c+1)
	}
	return append(text, "clicked\n"...)
}

func (g *Generator) appendClick(text []byte, r *row) []byte {
	for _, count := range r.value {
		text = append(strconv.AppendInt(text, int64(count), 10), ',')
	}
	for c, level := range r.index {
		text = append(appendLevel(text, clickFeature(c, level)), ',')
	}
	if r.target > 0 {
		return append(text, '1')
	}
	return append(text, '0')
}

// appendLevel appends the name of a level, which looks like a hash: eight hexadecimal
// digits. The first is a letter, so that no name is a number.
func appendLevel(text []byte, feature uint32) []byte {
	const (
		// Multiplying by an odd number permutes the low bits, so the names are distinct.
		odd     = 0x9e3779b1
		lowBits = 1<<28 - 1
		letter  = 0xc << 28
	)
	return strconv.AppendUint(text, uint64(feature*odd&lowBits|letter), 16)
}
