package data_test

import (
	"math"
	"testing"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/datatest"
	"github.com/spyglass/spyglass/sparse"
)

func TestFromRowsRefusesInvalidRows(t *testing.T) {
	for cause, rows := range map[string]sparse.CSR{
		"not among":  {Start: []int{0, 2}, Index: []uint32{1}},
		"follows":    {Start: []int{0, 2}, Index: []uint32{1, 1}},
		"finite":     {Start: []int{0, 1}, Index: []uint32{1}, Value: []float64{math.NaN()}},
		"2 values":   {Start: []int{0, 1}, Index: []uint32{1}, Value: []float64{1, 2}},
		"for 2 rows": {Start: []int{0, 0, 0}},
	} {
		_, err := data.FromRows([]sparse.CSR{rows}, []float64{1}, nil)
		datatest.WantRefusal(t, err, cause)
	}
}
