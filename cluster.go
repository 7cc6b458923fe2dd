package spyglass

import (
	"cmp"
	"context"

	"github.com/spyglass/spyglass/internal/cluster/shards"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/job"
)

// Master is a cluster's master, as transport.StartMaster returns it. The interface
// keeps gRPC out of programs that need no cluster; its types are internal.
type Master interface {
	Drive(context.Context, job.Config, data.Options) (*job.Result, error)
}

// Worker is a cluster's worker, as transport.NewWorker returns it. Its types are internal.
type Worker interface {
	Work(context.Context, shards.Source) error
}

// TrainOn trains on the shards of the workers that join the master. It waits for
// a worker for every shard, and goes on through their losses and returns.
// Options.Workers has no effect, since the master says how many shards there are.
//
// Save the model before closing the master: that tells the workers that the job is done.
func TrainOn(ctx context.Context, m Master, o Options) (*Result, error) {
	config, err := o.config(job.Cluster)
	if err != nil {
		return nil, err
	}
	r, err := m.Drive(ctx, config, data.Options{})
	return newResult(ctx, r, err)
}

// Serve computes for a master until its job ends, and returns nil if that has
// converged. It calls load with the number of the shard that the worker is given.
func Serve(ctx context.Context, w Worker, load func(shard int) (*Data, error)) error {
	return w.Work(ctx, shards.Func(func(shard int) (*data.Table, error) {
		d, err := load(shard)
		if err := cmp.Or(err, d.check()); err != nil {
			return nil, err
		}
		return d.table, nil
	}))
}
