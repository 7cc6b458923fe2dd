package sparse_test

import (
	"fmt"

	"github.com/spyglass/spyglass/sparse"
)

func ExampleTranspose() {
	// Two rows: feature 7 is 2 in the first, and features 7 and 900 are 3 and 5 in the second.
	rows := sparse.CSR{Start: []int{0, 1, 3}, Index: []uint32{7, 7, 900}, Value: []float64{2, 3, 5}}
	m := sparse.Transpose([]sparse.CSR{rows})
	_, columns := m.Dims()
	for c := range columns {
		fmt.Println("feature", m.Feature(c), "has the product", m.Column(c).Dot([]float64{10, 1}))
	}
	// Output:
	// feature 7 has the product 23
	// feature 900 has the product 5
}

func ExampleVector_Plus() {
	v := sparse.Vector[int]{Index: []int{1, 4}, Value: []float64{2, 6}}
	w := sparse.Vector[int]{Index: []int{4, 9}, Value: []float64{3, 1}}
	fmt.Println(v.Plus(-2, w))
	// Output: {[1 9] [2 -2]}
}
