// Command program trains one lasso in three places, through the public packages alone.
package main

import (
	"context"
	"fmt"
	"log"
	"sync"
	"time"

	"github.com/spyglass/spyglass"
	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/sim"
	"github.com/spyglass/spyglass/sparse"
	"github.com/spyglass/spyglass/spy"
	"github.com/spyglass/spyglass/transport"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func show(where string, r *spyglass.Result) {
	fmt.Printf("%s: %s %s %v\n", where, r.Method, r.Status, r.Model.Coefficients()[0].Indices)
}

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	// The target is twice feature 1, less feature 3.
	rows := sparse.CSR{Start: []int{0, 1, 2, 3, 4, 5, 6}, Index: []uint32{1, 2, 3, 1, 2, 3}, Value: []float64{1, 1, 1, -1, -1, -1}}
	targets := []float64{2, 0, -1, -2, 0, 1}
	all := must(spyglass.NewDataCSR(rows, targets, nil))
	options := spyglass.Options{Loss: "squared", L1: new(0.01), Workers: 2}

	options.Settings = spy.QN{}
	show("train", must(spyglass.Train(ctx, all, options)))

	options.Settings = dave.PG{Repeats: 2}
	world := sim.World{Delay: sim.Straggler(5), Latency: time.Millisecond, Faults: 1}
	show("simulate", must(spyglass.SimulateIn(ctx, world, all, options)))

	master := must(transport.StartMaster(transport.MasterConfig{Node: transport.Node{Listen: "127.0.0.1:0"}, Shards: 2}))
	load := func(shard int) (*spyglass.Data, error) {
		return spyglass.NewDataCSR(rows.Slice(3*shard, 3*shard+3), targets[3*shard:3*shard+3], nil)
	}
	var workers sync.WaitGroup
	for shard := range 2 {
		worker := must(transport.NewWorker(transport.WorkerConfig{Master: master.Address(), Shard: shard}))
		workers.Go(func() { must(0, spyglass.Serve(ctx, worker, load)) })
	}
	options.Settings = spy.Identifying{Pi: 0.5}
	result, err := spyglass.TrainOn(ctx, master, options)
	master.Close(ctx, err)
	workers.Wait()
	show("cluster", must(result, err))
}
