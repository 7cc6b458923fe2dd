package wire

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// longList returns normal integers of that deviation, with a few outliers and a chunk of zeros.
func longList(deviation float64) []int64 {
	r, v := rand.New(rand.NewPCG(1, 1)), make([]int64, minTabled+chunkLength+3)
	for k := range v[chunkLength:] {
		v[k] = int64(math.Round(deviation * r.NormFloat64()))
	}
	copy(v, []int64{127, -127, 128, -128, maxInteger - 1, 1 - maxInteger})
	return v
}

func TestLongListsComeBackAndAreAboutAsShortAsRangeCoded(t *testing.T) {
	for _, deviation := range []float64{0, 0.2, 0.5, 2, 30, 100, 1e6} {
		v := longList(deviation)
		var writer, plain coder
		writer.integers(&v)
		plain.rangeCoded(v)
		var got []int64
		reader := coder{bytes: writer.bytes, reading: true, budget: len(v)}
		reader.integers(&got)
		if reader.err != nil || len(reader.bytes) != 0 || !slices.Equal(got, v) {
			t.Fatalf("integers of size %v did not come back: %v", deviation, reader.err)
		}
		if float64(len(writer.bytes)) > 1.05*float64(len(plain.bytes))+50 {
			t.Errorf("integers of size %v take %d bytes, and %d range coded", deviation, len(writer.bytes), len(plain.bytes))
		}
	}
}

func FuzzReadChunk(f *testing.F) {
	const n = 300
	var writer coder
	writer.longIntegers(longList(2)[:n])
	f.Add(writer.bytes)
	f.Fuzz(func(t *testing.T, input []byte) {
		reader, got := coder{bytes: input, reading: true}, make([]int64, n)
		reader.longIntegers(got)
		if reader.err == nil && len(reader.bytes) >= len(input) {
			t.Error("a chunk was read from no bytes")
		}
	})
}
