package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomRows returns a dense matrix and the same as blocks, feature j being written as j·stride.
func randomRows(r *rand.Rand, stride uint32, ones bool) ([][]float64, []CSR) {
	dense, density := make([][]float64, 1+r.IntN(80)), []float64{0.05, 0.5, 1}[r.IntN(3)]
	all := CSR{Start: []int{0}}
	for i := range dense {
		dense[i] = make([]float64, 12)
		for j := range dense[i] {
			if r.Float64() < density {
				dense[i][j] = 1
				if !ones {
					dense[i][j] = 1000 + r.NormFloat64()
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
	for seed := range uint64(200) {
		r, stride := rand.New(rand.NewPCG(seed, 0)), []uint32{1, 390_000_000}[seed%2]
		dense, blocks := randomRows(r, stride, seed%4 < 2)
		m, v, weight := Transpose(blocks), normals(r, len(dense), 1), slices.Repeat([]float64{0.5}, len(dense))
		dots := make([]float64, len(m.feature))
		m.Dots(dots, 0, len(dots), v)
		if len(m.row) != blocks[0].Entries()+blocks[1].Entries() || !slices.IsSorted(m.feature) {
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
			gotMean, gotVariance := column.Moments(weight, Total(weight))
			if !near(column.Dot(v), dot, 1e-9) || !near(dots[c], dot, 1e-9) || !slices.Equal(added, sum) ||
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
	for seed := range uint64(40) {
		dense, blocks := randomRows(rand.New(rand.NewPCG(seed, 1)), 7, seed%2 == 0)
		got := Transpose(blocks).CSR()
		if got.Len() != len(dense) || !slices.Equal(got.Index, blocks[0].Index) || !slices.Equal(got.Value, blocks[0].Value) || !slices.Equal(got.Start[:blocks[0].Len()+1], blocks[0].Start) {
			t.Fatalf("seed %d: got %+v", seed, got)
		}
	}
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
