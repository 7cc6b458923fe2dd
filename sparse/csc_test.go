package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomValue returns a number other than zero that usually needs just the kind k.
func randomValue(r *rand.Rand, k kind) float64 {
	switch k {
	case allOnes:
		return 1
	case uint8s:
		return float64(1 + r.IntN(math.MaxUint8))
	case int16s:
		return float64(2*r.IntN(1<<15) + 1 - 1<<15)
	case float32s:
		return float64(float32(r.NormFloat64()))
	}
	return 1000 + r.NormFloat64()
}

// randomRows returns a dense matrix and the same as blocks, feature j being written as j·stride.
// Its columns differ in density and in kind.
func randomRows(r *rand.Rand, stride uint32, ones bool) ([][]float64, []CSR) {
	const width = 12
	densities := [][]float64{{0.05}, {0.5}, {1}, {0.05, 0.8, 1}}[r.IntN(4)]
	var density [width]float64
	var kinds [width]kind
	for j, widest := 0, 1+r.IntN(int(float64s)); j < width; j++ {
		density[j] = densities[r.IntN(len(densities))]
		if !ones {
			kinds[j] = kind(r.IntN(widest + 1))
		}
	}
	dense, all := make([][]float64, 1+r.IntN(200)), CSR{Start: []int{0}}
	for i := range dense {
		dense[i] = make([]float64, width)
		for j := range dense[i] {
			if r.Float64() < density[j] {
				dense[i][j] = randomValue(r, kinds[j])
				if !ones {
					all.Value = append(all.Value, dense[i][j])
				}
				all.Index = append(all.Index, uint32(j)*stride)
			}
		}
		all.Start = append(all.Start, len(all.Index))
	}
	cut := r.IntN(len(dense))
	return dense, []CSR{all.Slice(0, cut), all.Slice(cut, len(dense))}
}

func TestColumnsAgreeWithTheDenseMatrix(t *testing.T) {
	for seed := range uint64(400) {
		r, stride := rand.New(rand.NewPCG(seed, 0)), []uint32{1, 390_000_000}[seed%2]
		dense, blocks := randomRows(r, stride, seed%8 < 2)
		m, v, weight := Transpose(blocks), normals(r, len(dense), 1), slices.Repeat([]float64{0.5}, len(dense))
		dots := make([]float64, len(m.feature))
		m.Dots(dots, 0, len(dots), v)
		if m.Entries() < blocks[0].Entries()+blocks[1].Entries() || !slices.IsSorted(m.feature) {
			t.Fatalf("seed %d: %d entries in features %v", seed, len(m.row), m.feature)
		}
		for c, feature := range m.feature {
			dot, mean, variance, sum := 0.0, 0.0, 0.0, slices.Clone(v)
			for i, row := range dense {
				a := row[feature/stride]
				dot, mean, sum[i] = dot+a*v[i], mean+a/float64(len(dense)), sum[i]+2*a
			}
			for _, row := range dense {
				variance += math.Pow(row[feature/stride]-mean, 2) / float64(len(dense))
			}
			column, added, half := m.Column(c), slices.Clone(v), len(dense)/2
			column.Within(0, half).AddTo(added, 2)
			column.Within(half, len(dense)).AddTo(added, 2)
			filled := normals(r, len(dense)-half, 1)
			column.Fill(filled, half)
			for i, got := range filled {
				if got != dense[half+i][feature/stride] {
					t.Fatalf("seed %d: feature %d has %g in row %d", seed, feature, got, half+i)
				}
			}
			gotMean, gotVariance := column.Moments(weight, Total(weight))
			if !near(column.Dot(v), dot, 1e-8) || !near(dots[c], dot, 1e-8) || !slices.Equal(added, sum) ||
				!near(gotMean, mean, 1e-9) || !near(gotVariance, variance, 1e-9*(1+variance)) {
				t.Fatalf("seed %d: feature %d differs from the dense column", seed, feature)
			}
		}
	}
}

func TestSumAgreesWithDenseAddition(t *testing.T) {
	r, want := rand.New(rand.NewPCG(5, 6)), make([]float64, 40)
	var vectors []Vector[int]
	for range 7 {
		dense := make([]float64, len(want))
		for range r.IntN(20) {
			dense[r.IntN(len(dense))] = float64(r.IntN(9) - 4)
		}
		Axpy(want, 1, dense)
		vectors = append(vectors, Nonzeros[int](nil, dense))
	}
	if got := Sum(vectors); !slices.Equal(got.Dense(len(want)), want) || !slices.IsSorted(got.Index) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestCSRUndoesTranspose(t *testing.T) {
	for seed := range uint64(200) {
		dense, blocks := randomRows(rand.New(rand.NewPCG(seed, 1)), uint32(1+seed%2*6), seed%5 == 0)
		got := Transpose(blocks).CSR()
		if got.Len() != len(dense) || !slices.Equal(got.Index, blocks[0].Index) || !sameValues(got.Value, blocks[0].Value) || !slices.Equal(got.Start[:blocks[0].Len()+1], blocks[0].Start) {
			t.Fatalf("seed %d: got %+v", seed, got)
		}
	}
}

// sameValues compares values, of which got is nil if all are 1.
func sameValues(got, want []float64) bool {
	return slices.Equal(got, want) || got == nil && !slices.ContainsFunc(want, func(v float64) bool { return v != 1 })
}

// The kernels check no bounds but the last row's, so nothing malformed may become a matrix.
func TestAMalformedCSCIsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		start []int
		row   []uint32
		value []float64
	}{
		"no start":      {nil, nil, nil},
		"short start":   {[]int{0, 1}, []uint32{0, 1}, nil},
		"falling start": {[]int{0, 3, 2}, []uint32{0, 1}, nil},
		"few values":    {[]int{0, 2}, []uint32{0, 1}, []float64{1}},
		"falling rows":  {[]int{0, 2}, []uint32{9, 1}, nil},
		"repeated row":  {[]int{0, 2}, []uint32{1, 1}, nil},
		"row too large": {[]int{0, 2}, []uint32{0, 2}, nil},
	} {
		if _, err := NewCSC(2, c.start, c.row, c.value); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}
