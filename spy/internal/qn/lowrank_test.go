package qn

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestLowRankAgreesWithItsDenseColumns(t *testing.T) {
	const places, lo = 2*runLength + 37, 11
	r := rand.New(rand.NewPCG(1, 1))
	normals := func(n int) []float64 {
		v := make([]float64, n)
		for k := range v {
			v[k] = r.NormFloat64()
		}
		return v
	}
	for _, means := range []int{0, 1, 7} {
		u := lowRank{means: means, dense: [][]float64{normals(places), normals(places)}}
		columns := make([][]float64, means)
		for a := range columns {
			columns[a] = make([]float64, places)
		}
		for k := 0; means > 0 && k < places; k++ {
			output := r.IntN(means)
			columns[output][k] = r.NormFloat64()
			u.mean = append(u.mean, columns[output][k])
			if means > 1 {
				u.output = append(u.output, int32(output))
			}
		}
		columns = append(columns, u.dense...)

		v, weights, row := normals(places), normals(len(columns)), normals(len(columns))
		products, combination, want := u.products(v), make([]float64, places-lo), make([]float64, places)
		u.addCombination(combination, lo, 3, weights)
		u.row(row, lo)
		for a, column := range columns {
			floats.AddScaled(want, 3*weights[a], column)
			if dot := floats.Dot(column, v); !floats.EqualApprox(products[a:a+1], []float64{dot}, 1e-12) || row[a] != column[lo] {
				t.Errorf("%d means, column %d: product %v and entry %v, want %v and %v", means, a, products[a], row[a], dot, column[lo])
			}
		}
		if !floats.EqualApprox(combination, want[lo:], 1e-12) {
			t.Errorf("%d means: the combination is wrong", means)
		}
	}
}
