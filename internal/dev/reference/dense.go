package reference

import "github.com/spyglass/spyglass/sparse"

// Rows returns a test's dense matrix as blocks of rows, its columns numbered from 1.
func Rows(dense [][]float64) []sparse.CSR {
	rows := sparse.CSR{Start: []int{0}}
	for _, row := range dense {
		for j, value := range row {
			if value != 0 {
				rows.Index = append(rows.Index, uint32(j+1))
				rows.Value = append(rows.Value, value)
			}
		}
		rows.Start = append(rows.Start, len(rows.Index))
	}
	return []sparse.CSR{rows}
}
