package spy_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/spyglass/spyglass"
	"github.com/spyglass/spyglass/spy"
)

// The target is 2·a − c exactly, and b has no part in it.
const table = `a,b,c,y
1,0,0,2
0,1,0,0
0,0,1,-1
-1,0,0,-2
0,-1,0,0
0,0,-1,1
`

func Example() {
	data, err := spyglass.Input{}.Read("table", strings.NewReader(table))
	if err != nil {
		log.Fatal(err)
	}
	for _, settings := range []spyglass.Settings{
		spy.QN{Patience: 4},
		spy.Identifying{Pi: 0.5},
		spy.Reconditioned{Explore: 2, Inner: spy.Epochs(2), Accelerate: true},
	} {
		options := spyglass.Options{Loss: "squared", L1: new(0.01), Workers: 3, Settings: settings}
		result, err := spyglass.Simulate(context.Background(), data, options, "exponential")
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(result.Method, result.Status, result.Model.Coefficients()[0].Names)
	}
	// Output:
	// qn-spy converged [a c]
	// i-spy converged [a c]
	// reco-i-spy converged [a c]
}
