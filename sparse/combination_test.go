package sparse

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// The values and the factors are small multiples of ½, so every sum is exact.
func TestAddCombinationEqualsTheSumOfTheColumns(t *testing.T) {
	const rows, columns = 60, 40
	r := rand.New(rand.NewPCG(1, 1))
	for _, values := range [][]float64{{1}, {1, 2}, {-3, 2}, {0.5, 2}, {1 << 30, 1<<30 + 1}} {
		m, x, want := CSR{Start: []int{0}}, make([]float64, columns), make([]float64, rows)
		for c := range x {
			x[c] = float64(r.IntN(5) - 2)
		}
		for i := range rows {
			for c := range columns {
				if value := values[r.IntN(len(values))]; i == c || r.IntN(c+1) == 0 {
					m.Index, m.Value = append(m.Index, uint32(c+1)), append(m.Value, value)
					want[i] += value * x[c]
				}
			}
			m.Start = append(m.Start, len(m.Index))
		}
		got := make([]float64, rows)
		Transpose([]CSR{m}).AddCombination(got, x)
		if !slices.Equal(got, want) {
			t.Errorf("with the values %v: got %v, want %v", values, got, want)
		}
	}
}
