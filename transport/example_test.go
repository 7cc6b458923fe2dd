package transport_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"sync"

	"github.com/spyglass/spyglass"
	"github.com/spyglass/spyglass/transport"
)

// A master and two workers, here in one program. The target is 2·a − c exactly.
func Example() {
	shards := []string{
		"a,b,c,y\n1,0,0,2\n0,1,0,0\n0,0,1,-1\n",
		"a,b,c,y\n-1,0,0,-2\n0,-1,0,0\n0,0,-1,1\n",
	}
	load := func(shard int) (*spyglass.Data, error) {
		return spyglass.Input{}.Read("table", strings.NewReader(shards[shard]))
	}
	ctx := context.Background()

	master, err := transport.StartMaster(transport.MasterConfig{Node: transport.Node{Listen: "127.0.0.1:0"}, Shards: 2})
	if err != nil {
		log.Fatal(err)
	}
	var workers sync.WaitGroup
	for shard := range 2 {
		worker, err := transport.NewWorker(transport.WorkerConfig{Master: master.Address(), Shard: shard})
		if err != nil {
			log.Fatal(err)
		}
		workers.Go(func() {
			if err := spyglass.Serve(ctx, worker, load); err != nil {
				log.Fatal(err)
			}
		})
	}

	result, err := spyglass.TrainOn(ctx, master, spyglass.Options{Loss: "squared", L1: new(0.01)})
	// Save the model here, and give Close any error from that too.
	master.Close(ctx, err)
	workers.Wait()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Status, result.Model.Coefficients()[0].Names)
	// Output: converged [a c]
}
