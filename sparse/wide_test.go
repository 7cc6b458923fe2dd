package sparse

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// forEachWideSet runs the test as on a processor whose widest set is each of this one's.
func forEachWideSet(t *testing.T, test func(*testing.T, *rand.Rand)) {
	all := wideSets
	defer func() { wideSets = all }()
	for k := range all {
		wideSets = all[k:]
		t.Run(fmt.Sprint(Lanes(), " lanes"), func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

// randomColumn returns a column of any kind and density, and the same as a dense vector.
func randomColumn(r *rand.Rand, rows int) (Column, []float64) {
	k, density := kind(r.IntN(int(float64s)+1)), []float64{0, 0.02, 0.5, 0.999, 1}[r.IntN(5)]
	dense := make([]float64, rows)
	var c Column
	var values Values
	for i := range dense {
		if r.Float64() < density {
			dense[i] = randomValue(r, k)
			c.row = append(c.row, uint32(i))
			values.Append(dense[i:i+1], rows)
		}
	}
	c.value = values.numbers
	return c, dense
}

func randomVectors(r *rand.Rand, n, rows int) (vectors, copies [][]float64) {
	for k := range n {
		vectors = append(vectors, normals(r, rows, 1))
		copies = append(copies, slices.Clone(vectors[k]))
	}
	return vectors, copies
}

// plainDot returns the inner product, and a bound on its rounding.
func plainDot(a, b []float64) (sum, rounding float64) {
	for i := range a {
		sum += a[i] * b[i]
		rounding += 1e-14 * math.Abs(a[i]*b[i])
	}
	return sum, rounding
}

func nearVectors(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(a, b float64) bool { return near(a, b, 1e-9) })
}

func TestWideAgreesWithPlainLoops(t *testing.T) {
	forEachWideSet(t, func(t *testing.T, r *rand.Rand) {
		var w Wide
		for width := 1; width <= 70; width++ {
			rows := 1 + r.IntN(200)
			vectors, want := randomVectors(r, width, rows)
			cut := r.IntN(rows)
			w.Reset(rows, width)
			w.Set(vectors, 0, cut)
			w.Set(vectors, cut, rows)
			row := w.NewRow()
			for range 5 {
				c, dense := randomColumn(r, rows)
				w.Dot(row, c)
				for k, v := range vectors {
					if want, rounding := plainDot(dense, v); !near(row.Value[k], want, rounding) {
						t.Fatalf("width %d: product %d is %v, want %v", width, k, row.Value[k], want)
					}
				}
			}
			w.Clear(0, rows)
			for range 5 {
				c, dense := randomColumn(r, rows)
				copy(row.Value, normals(r, width, 1))
				w.Add(row, c)
				for k := range want {
					for i, value := range dense {
						want[k][i] += row.Value[k] * value
					}
				}
			}
			w.AddTo(vectors, 0, cut)
			w.AddTo(vectors, cut, rows)
			if !slices.EqualFunc(vectors, want, nearVectors) {
				t.Fatalf("width %d: the sums are %v, want %v", width, vectors, want)
			}
		}
	})
}

func TestWideRefusesAColumnWithMoreRows(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	var w Wide
	w.Reset(10, 3)
	w.Dot(w.NewRow(), NewColumn([]uint32{10}, nil))
}

func TestPanelAgreesWithPlainLoops(t *testing.T) {
	forEachWideSet(t, func(t *testing.T, r *rand.Rand) {
		var p Panel
		for trial := range 60 {
			rows := []int{1 + r.IntN(3*PanelRows), 2 * PanelRows}[trial%2]
			lo, hi := 0, rows
			if trial%3 == 0 {
				lo = r.IntN(rows)
				hi = lo + r.IntN(rows-lo)
			}
			columns := make([]Column, 1+r.IntN(PanelColumns))
			dense := make([][]float64, len(columns))
			for j := range columns {
				columns[j], dense[j] = randomColumn(r, rows)
			}
			terms := make([]uint8, r.IntN(20))
			for k := range terms {
				terms[k] = uint8(r.IntN(len(columns)))
			}
			a, sums := normals(r, len(terms), 1), make([]PartialSums, len(terms))
			vectors, want := randomVectors(r, 2, rows)
			p.Start(columns, lo)
			for p.Next(hi) {
				p.Dots(sums, terms, vectors[0])
				p.AddTo(vectors[1], terms, a)
			}
			for k, j := range terms {
				if want, rounding := plainDot(dense[j][lo:hi], vectors[0][lo:hi]); !near(Total(sums[k][:]), want, rounding) {
					t.Fatalf("trial %d: product %d is %v, want %v", trial, k, Total(sums[k][:]), want)
				}
				for i := lo; i < hi; i++ {
					want[1][i] += a[k] * dense[j][i]
				}
			}
			if !slices.EqualFunc(vectors, want, nearVectors) {
				t.Fatalf("trial %d: the sums are %v, want %v", trial, vectors, want)
			}
		}
	})
}
