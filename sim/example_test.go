package sim_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/spyglass/spyglass"
	"github.com/spyglass/spyglass/sim"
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

func ExampleWorld() {
	data, err := spyglass.Input{}.Read("table", strings.NewReader(table))
	if err != nil {
		log.Fatal(err)
	}
	options := spyglass.Options{Loss: "squared", L1: new(0.01), Workers: 3}
	near, err := spyglass.SimulateIn(context.Background(), sim.World{}, data, options)
	if err != nil {
		log.Fatal(err)
	}
	world := sim.World{Delay: sim.Straggler(10), Latency: 20 * time.Millisecond, Bandwidth: 1e6, Faults: 2}
	far, err := spyglass.SimulateIn(context.Background(), world, data, options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("objectives: %.4f and %.4f\n", near.Objective, far.Objective)
	fmt.Println("over 100 times as long:", far.VirtualTime > 100*near.VirtualTime)
	// Output:
	// objectives: 0.0297 and 0.0297
	// over 100 times as long: true
}
