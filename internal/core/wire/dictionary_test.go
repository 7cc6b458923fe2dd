package wire

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestRepetitiveListsKeepTheirBitsAndShrink(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	for _, c := range []struct {
		n        int
		unique   float64 // the part of the places that recur nowhere
		maxBytes int
	}{{0, 0, 4}, {1, 1, 30}, {5000, 0, 2000}, {5000, 0.1, 11_000}, {5000, 1, 80_100}} {
		a, b := make([]float64, c.n), make([]float64, c.n)
		for k := range a {
			a[k], b[k] = math.Floor(r.ExpFloat64())/3, math.Copysign(0, float64(r.IntN(2))-0.5)
			if r.Float64() < c.unique {
				b[k] = r.NormFloat64()
			}
		}
		var writer coder
		writer.repetitive(&a, &b)
		var gotA, gotB []float64
		reader := coder{bytes: writer.bytes, reading: true, budget: c.n}
		reader.repetitive(&gotA, &gotB)
		if reader.err != nil || !slices.EqualFunc(gotA, a, sameBits) || !slices.EqualFunc(gotB, b, sameBits) {
			t.Errorf("%+v: the lists have changed: %v", c, reader.err)
		}
		if len(writer.bytes) > c.maxBytes {
			t.Errorf("%+v: %d bytes", c, len(writer.bytes))
		}
	}
}

func TestADictionaryThatDoesNotFitItsCodesIsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		codes     []int64
		recurring int
	}{
		"a rank too high": {[]int64{2, 0}, 1}, "a negative rank": {[]int64{-1, 0}, 1}, "too few entries": {[]int64{0, 0, 0}, 0},
		"entries left over": {[]int64{1}, 1}, "more recurring than there are": {[]int64{3}, 3},
	} {
		var writer coder
		writer.integers(&c.codes)
		writer.count(&c.recurring)
		writer.floats(&[]float64{1, 2})
		reader := coder{bytes: writer.bytes, reading: true, budget: len(c.codes)}
		reader.repetitive(new([]float64))
		if reader.err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
