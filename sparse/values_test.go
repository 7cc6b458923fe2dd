package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func sameBits(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }

func TestValuesKeepEveryBitInTheNarrowestKind(t *testing.T) {
	for _, c := range []struct {
		value float64
		want  kind
	}{
		{1, allOnes}, {0, uint8s}, {255, uint8s}, {256, int16s}, {-1, int16s}, {-32768, int16s}, {32767, int16s},
		{32768, float32s}, {0.5, float32s}, {1 << 24, float32s}, {1 << 32, float32s}, {math.Copysign(0, -1), float32s},
		{1<<24 + 1, float64s}, {1<<32 + 1, float64s}, {0.1, float64s}, {1e100, float64s}, {1e-100, float64s}, {math.NaN(), float64s},
	} {
		for at := range 20 {
			want := slices.Repeat([]float64{1}, 2*blockLength+20)
			want[2*blockLength+at] = c.value
			var v Values
			v.Append(want[:3], 0)
			v.Append(want[3:2*blockLength], 0)
			v.Append(want[2*blockLength:], 0)
			got := make([]float64, len(want)-1)
			v.Read(got, 1)
			if v.kind != c.want || !slices.EqualFunc(got, want[1:], sameBits) || !sameBits(v.At(2*blockLength+at), c.value) {
				t.Fatalf("%g at %d: kind %d, want %d; or the values changed", c.value, at, v.kind, c.want)
			}
		}
	}
}

func TestAColumnStoresItsZerosFromTwoThirdsFull(t *testing.T) {
	var v Values
	v.Append(slices.Repeat([]float64{0, 2, 0.5}, 101), 0)
	v.Append(slices.Repeat([]float64{0, 0, 7}, 101), 0)
	for _, c := range []struct{ lo, hi, want int }{{0, 303, 303}, {0, 304, 202}, {0, 606, 303}, {303, 606, 101}, {1, 3, 2}} {
		if got := v.Slice(c.lo, c.hi).Entries(); got != c.want {
			t.Errorf("values %d to %d make %d entries, want %d", c.lo, c.hi, got, c.want)
		}
	}
}

func TestKernelsGiveTheSameBitsInEveryKind(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for trial := range 600 {
		n, stride := trial%60, 1+trial/60%2
		var stored Values
		var rows []uint32
		for e := range n {
			stored.Append([]float64{randomValue(r, uint8s+kind(trial/120%4))}, 0)
			rows = append(rows, uint32(3+e*stride))
		}
		column, v := Column{rows, stored.numbers}, normals(r, 130, 1)
		wide := column.Float64()
		added, wideAdded, portableAdded := slices.Clone(v), slices.Clone(v), slices.Clone(v)
		column.AddTo(added, 0.3)
		wide.AddTo(wideAdded, 0.3)
		column.addToPortable(portableAdded, 0.3)
		d, portable := column.deviations(v, 0.7), column.deviationsPortable(v, 0.7)
		if column.Dot(v) != wide.Dot(v) || !slices.Equal(added, wideAdded) || d != wide.deviations(v, 0.7) {
			t.Fatalf("trial %d: kind %d differs from float64", trial, stored.kind)
		}
		agree := func(a, b float64) bool { return near(a, b, 1e-11*(1+math.Abs(a))) }
		if !agree(column.Dot(v), column.dotPortable(v)) || !slices.EqualFunc(added, portableAdded, agree) ||
			!agree(d.weight, portable.weight) || !agree(d.sum, portable.sum) || !agree(d.squares, portable.squares) {
			t.Fatalf("trial %d: kind %d differs from the portable kernels", trial, stored.kind)
		}
	}
}
