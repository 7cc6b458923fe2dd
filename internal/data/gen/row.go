package gen

import (
	"math"
	"math/rand/v2"
)

// A row is one generated row and the buffers to make the next.
type row struct {
	source rand.PCG
	random *rand.Rand
	target float64
	index  []uint32  // for Clicks, the level of each text column
	value  []float64 // empty for Text; for Clicks, the counts
}

func newRow() *row {
	r := new(row)
	r.random = rand.New(&r.source)
	return r
}

// Row i has random stream i. The true model has the negative streams.
const (
	weightStream         = -1
	firstInterceptStream = -2 // and downward, one for each row of the sample
)

// seed starts r's random numbers at the beginning of a stream.
func (g *Generator) seed(r *row, stream int) {
	r.source.Seed(mix(g.spec.Seed), mix(uint64(stream)))
}

// mix is the SplitMix64 finaliser, which makes neighbouring numbers unrelated. Its
// constants are the published ones.
func mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// draw makes row i.
func (g *Generator) draw(r *row, i int) {
	s := g.spec
	g.seed(r, s.SkipRows+i)
	g.drawFeatures(r)
	if s.dense() {
		r.target = g.score(r) + float64(s.Noise*r.random.NormFloat64())
	} else {
		u := r.random.Float64()
		logisticNoise := math.Log(u / (1 - u))
		r.target = g.score(r) + g.intercept + s.Noise*logisticNoise
	}
	if s.Classify || !s.dense() {
		r.target = math.Copysign(1, r.target)
	}
	if s.MaxIndex != 0 {
		for k, j := range r.index {
			r.index[k] = uint32(uint64(j) * uint64(s.MaxIndex) / uint64(s.Features))
		}
	}
}

func (g *Generator) drawFeatures(r *row) {
	switch g.spec.Kind {
	case Text:
		g.drawTextFeatures(r)
	case Clicks:
		drawClickFeatures(r)
	case Lasso:
		g.drawDenseFeatures(r, 0)
	case Correlated:
		g.drawDenseFeatures(r, *g.spec.Rho)
	}
}

// drawDenseFeatures draws a stationary autoregressive sequence of standard normal values,
// each of which has correlation rho with the one before.
func (g *Generator) drawDenseFeatures(r *row, rho float64) {
	r.index, r.value = r.index[:0], r.value[:0]
	innovation := math.Sqrt(1 - float64(rho*rho))
	x := r.random.NormFloat64()
	for j := range g.spec.Features {
		if j > 0 {
			// The conversions forbid a fused multiply-add, which would round differently on some processors.
			x = float64(rho*x) + float64(innovation*r.random.NormFloat64())
		}
		if v := round(x); v != 0 {
			r.index, r.value = append(r.index, uint32(j+1)), append(r.value, v)
		}
	}
}

// drawTextFeatures draws the features of a row of text. The probability of feature j is about
// proportional to 1/(j + offset), which is the Zipf–Mandelbrot law.
//
// The running sums of exponential numbers, divided by their total, are sorted uniform
// numbers. The inverse of the law's distribution function turns those into sorted
// features, and a repeated feature is replaced by the next one. So a row needs no sorting
// and no second draw.
func (g *Generator) drawTextFeatures(r *row) {
	const offset = 10 // flattens the start of the law, so that the first features are not in every row
	s := g.spec
	// The row's length is uniform, within spread of PerRow.
	spread := min(s.PerRow/2, s.Features-s.PerRow)
	n := s.PerRow - spread + r.random.IntN(2*spread+1)
	sums := r.value[:0] // text has no values, so their buffer is free
	total := r.random.ExpFloat64()
	for range n {
		sums = append(sums, total)
		total += r.random.ExpFloat64()
	}
	scale := math.Log1p(float64(s.Features)/offset) / total
	r.index = r.index[:0]
	last := 0
	for k, sum := range sums {
		j := 1 + int(offset*(math.Exp(sum*scale)-1))
		last = min(max(j, last+1), s.Features-(n-1-k)) // leaves a feature for each of the remaining entries
		r.index = append(r.index, uint32(last))
	}
	r.value = sums[:0]
}

// round keeps six decimals, which makes the text half as long as with every digit.
func round(v float64) float64 {
	const scale = 1e6
	return math.Round(v*scale) / scale
}
