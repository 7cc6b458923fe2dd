package dense

import (
	"math/rand/v2"
	"testing"
)

// wholeBlock returns a matrix of small whole numbers, whose products are exact.
func wholeBlock(r *rand.Rand, rows, columns int) Block {
	b := NewBlock(rows, columns)
	for i := range rows {
		for j := range b.Row(i) {
			b.Row(i)[j] = float64(r.IntN(19) - 9)
		}
	}
	return b
}

func TestEveryKernelMultipliesExactly(t *testing.T) {
	all := tileKernels
	defer func() { tileKernels = all }()
	for k := range all {
		tileKernels = all[k:]
		r := rand.New(rand.NewPCG(1, 1))
		for range 40 {
			rows, depth, columns := 1+r.IntN(20), r.IntN(40), 1+r.IntN(70)
			a, b, c := wholeBlock(r, rows, depth), wholeBlock(r, depth, columns), NewBlock(rows, columns)
			AddProduct(c, a.Rows(), b)
			AddProduct(c, a.Rows(), b)
			first := r.IntN(columns)
			gram, transposed := NewBlock(columns-first, columns), NewBlock(columns, depth)
			AddGram(gram, b, first)
			transposed.SetTransposed(0, b)
			for j := range columns {
				for i := range rows {
					if want := 2 * dotPlain(a.Row(i), transposed.Row(j)); c.Row(i)[j] != want {
						t.Fatalf("kernel %d: cell %d, %d of the product is %v, want %v", k, i, j, c.Row(i)[j], want)
					}
				}
				for i := max(j, first); i < columns; i++ {
					if want := dotPlain(transposed.Row(i), transposed.Row(j)); gram.Row(i - first)[j] != want {
						t.Fatalf("kernel %d: cell %d, %d of the Gram matrix is %v, want %v", k, i, j, gram.Row(i - first)[j], want)
					}
				}
			}
		}
	}
}

func dotPlain(a, b []float64) (sum float64) {
	for k := range a {
		sum += a[k] * b[k]
	}
	return sum
}

func BenchmarkGram(b *testing.B) {
	const rows, columns = 128, 400
	z, gram := wholeBlock(rand.New(rand.NewPCG(1, 1)), rows, columns), NewBlock(columns, columns)
	for b.Loop() {
		AddGram(gram, z, 0)
	}
	b.ReportMetric(float64(b.N)*rows*columns*columns/2/float64(b.Elapsed().Nanoseconds()), "multiplications/ns")
}
