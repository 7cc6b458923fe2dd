package dave_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/spyglass/spyglass"
	"github.com/spyglass/spyglass/dave"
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

func ExamplePG() {
	data, err := spyglass.Input{}.Read("table", strings.NewReader(table))
	if err != nil {
		log.Fatal(err)
	}
	options := spyglass.Options{Loss: "squared", L1: new(0.01), Workers: 3, Settings: dave.PG{Repeats: 2}}
	result, err := spyglass.Simulate(context.Background(), data, options, "lognormal:1")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Method, result.Status, result.Model.Coefficients()[0].Names)
	// Output: dave-pg converged [a c]
}
