package shard

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/sparse"
)

// unevenColumns returns weighted rows, some of them all ones, whose feature 1 lies far from
// zero, feature 2 is rare and large, and feature 3 is full but near zero.
func unevenColumns(t *testing.T) (*problem.Problem, *data.Examples) {
	t.Helper()
	random := rand.New(rand.NewPCG(2, 2))
	var blocks []sparse.CSR
	var targets, weights []float64
	for i := range 200 {
		index, values := []uint32{1, 3}, []float64{1 + random.NormFloat64()/100, random.NormFloat64()}
		if i%20 == 1 {
			index, values = slices.Insert(index, 1, 2), slices.Insert(values, 1, 5000)
		}
		for j := range uint32(100) {
			if random.IntN(5) == 0 {
				index, values = append(index, 4+j), append(values, random.Float64())
			}
		}
		if i%10 == 0 {
			values = nil
		}
		blocks = append(blocks, sparse.CSR{Start: []int{0, len(index)}, Index: index, Value: values})
		targets, weights = append(targets, random.NormFloat64()), append(weights, float64(1+random.IntN(3)))
	}
	table, err := data.FromRows(blocks, targets, weights)
	if err != nil {
		t.Fatal(err)
	}
	return bound(t, problem.Spec{Loss: "squared"}, table)
}

func TestAShardByRowsIsSetUpWithoutColumnsAndAgreesOnceItHasThem(t *testing.T) {
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*math.Abs(b) }
	p, examples := unevenColumns(t)
	byRows := NewByRows(p, examples, 1)
	p, examples = unevenColumns(t)
	byColumns := New(p, examples, 1)
	got, want := byRows.ColumnMoments(false), byColumns.ColumnMoments(false)
	if len(want.Position) != 2 || !slices.Equal(got.Position, want.Position) || got.Weight != want.Weight ||
		!slices.EqualFunc(got.Mean, want.Mean, near) || !slices.EqualFunc(got.Variance, want.Variance, near) {
		t.Fatalf("the moments are %+v, want %+v", got, want)
	}
	byRows.Standardize(p.Centring(want))
	byColumns.Standardize(p.Centring(want))
	if _, centre, ok := byRows.Rows(); !ok || byRows.matrix != nil || !slices.Equal(centre.Value, want.Mean[:1]) {
		t.Fatalf("the shard has built columns, or lost the centres: %v", centre)
	}
	byRows.BuildColumns()
	x := slices.Repeat([]float64{0.1}, byColumns.Len())
	if got, want := byRows.MoveTo(byRows.All(), x), byColumns.MoveTo(byColumns.All(), x); got != want {
		t.Errorf("the loss is %v, want %v", got, want)
	}
}
