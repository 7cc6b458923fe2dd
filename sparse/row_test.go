package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestRowKernelsAgreeWithDenseAlgebra(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	normals := func(n int) []float64 {
		v := make([]float64, n)
		for k := range v {
			v[k] = random.NormFloat64()
		}
		return v
	}
	for trial := range 600 {
		n, outputs, density := 1+random.IntN(40), 1+random.IntN(38), []float64{0.05, 0.5, 1}[trial%3]
		dense, index, values := make([]float64, n), []uint32{}, []float64(nil)
		for j := random.IntN(2); j < n; j++ {
			if random.Float64() < density {
				dense[j], index = 1, append(index, uint32(j))
				if trial%2 == 0 {
					dense[j] = random.NormFloat64()
					values = append(values, dense[j])
				}
			}
		}
		check := func(what string, got, want []float64) {
			if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
				t.Fatalf("%s of the row %v gives %v, want %v", what, dense, got, want)
			}
		}
		row, v, wide, a := NewRow(index, values), normals(n), normals(n*outputs), normals(outputs)
		lo, hi := []float64{-0.3, math.Inf(-1)}[random.IntN(2)], 0.4
		var dot, square, thresholded float64
		added, dots, addedToEach := slices.Clone(v), make([]float64, outputs), slices.Clone(wide)
		for j, value := range dense {
			dot += value * v[j]
			square += value * value
			if v[j] > hi {
				thresholded += value * (v[j] - hi)
			} else if v[j] < lo {
				thresholded += value * (v[j] - lo)
			}
			added[j] += a[0] * value
			for k := range outputs {
				dots[k] += value * wide[j*outputs+k]
				addedToEach[j*outputs+k] += a[k] * value
			}
		}
		row.Prefetch(&row)
		check("Dot, Square, DotThresholded and its portable twin",
			[]float64{row.Dot(v), row.Square(), row.DotThresholded(v, lo, hi), dotThresholded(index, values, v, lo, hi)},
			[]float64{dot, square, thresholded, thresholded})
		row.AddTo(v, a[0])
		check("AddTo", v, added)
		out, portableOut, portableWide := normals(outputs), make([]float64, outputs), slices.Clone(wide)
		row.Dots(out, wide)
		check("Dots", out, dots)
		rowDots(index, values, wide, portableOut)
		check("the portable Dots", portableOut, dots)
		row.AddToEach(wide, a)
		check("AddToEach", wide, addedToEach)
		rowAddToEach(index, values, portableWide, a)
		check("the portable AddToEach", portableWide, addedToEach)
	}
}

func TestRowKernelsRefuseShortVectors(t *testing.T) {
	row, short := NewRow([]uint32{1, 4}, nil), make([]float64, 4)
	for name, call := range map[string]func(){
		"NewRow":         func() { NewRow([]uint32{4, 1}, nil) },
		"Dot":            func() { row.Dot(short) },
		"DotThresholded": func() { row.DotThresholded(short, 0, 0) },
		"AddTo":          func() { row.AddTo(short, 1) },
		"Dots":           func() { row.Dots(make([]float64, 2), make([]float64, 9)) },
		"AddToEach":      func() { row.AddToEach(make([]float64, 9), make([]float64, 2)) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("there was no panic")
				}
			}()
			call()
		})
	}
}
