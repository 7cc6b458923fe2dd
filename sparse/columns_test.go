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
		dots := make([]float64, len(m.Feature))
		m.Dots(dots, 0, len(dots), v)
		if len(m.Row) != blocks[0].Entries()+blocks[1].Entries() || !slices.IsSorted(m.Feature) {
			t.Fatalf("seed %d: %d entries in features %v", seed, len(m.Row), m.Feature)
		}
		for c, feature := range m.Feature {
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
