package node

import (
	"cmp"
	"errors"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/cli/train"
	"github.com/spyglass/spyglass/internal/cluster/stream"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport"
)

type masterCommand struct {
	Listen string `group:"Cluster" default:"127.0.0.1:7070" placeholder:"HOST:PORT" help:"Address for workers and for gossip, TCP and UDP (default: 127.0.0.1:7070)."`
	Shards int    `group:"Cluster" required:"" placeholder:"M" help:"Number of shards; training needs a worker for each."`
	Shared shared `embed:""`

	Checkpoint         string         `group:"Recovery" placeholder:"DIR" help:"Keep the job's state here, and resume from it."`
	CheckpointInterval train.Duration `group:"Recovery" default:"2s" placeholder:"TIME" help:"Least time between checkpoints (default: 2s)."`
	JoinTimeout        train.Duration `group:"Recovery" default:"5m" placeholder:"TIME" help:"Stop with the best model when a shard has had no worker this long; 0 waits for ever (default: 5m)."`
	TakeoverDelay      train.Duration `group:"Recovery" default:"3s" placeholder:"TIME" help:"Keep a shard this long for its own worker before a standby gets it (default: 3s)."`
	Linger             train.Duration `group:"Recovery" default:"5s" placeholder:"TIME" help:"When the job has ended, wait this long for absent workers, to tell them (default: 5s)."`

	Train train.Flags  `embed:""`
	Input data.Options `embed:""`
}

// Master runs the master program with the arguments after its name, and returns its exit status.
func Master(args []string, s program.Streams) int {
	return program.Run("master", "Train a sparse linear model on shards that workers hold."+aboutEnvironment, new(masterCommand), args, s, fromEnvironment)
}

func (c *masterCommand) config(s program.Streams) (config transport.MasterConfig, err error) {
	switch {
	case c.Shards < 1 || c.Shards > job.MaxShards:
		return config, usage.Errorf("--shards is %d; give a number from 1 to %d", c.Shards, job.MaxShards)
	case c.Input.RowWeights != "":
		return config, usage.Errorf("--row-weights names a file of one shard's weights; give it to each worker, not to the master")
	}
	if err := cmp.Or(c.Input.Check(), checkTimes(map[string]train.Duration{
		"--checkpoint-interval": c.CheckpointInterval, "--join-timeout": c.JoinTimeout, "--takeover-delay": c.TakeoverDelay, "--linger": c.Linger,
	})); err != nil {
		return config, err
	}
	config = transport.MasterConfig{
		Input: c.Input, Checkpoint: c.Checkpoint, CheckpointInterval: time.Duration(c.CheckpointInterval),
		JoinTimeout: time.Duration(c.JoinTimeout), TakeoverDelay: time.Duration(c.TakeoverDelay), Linger: time.Duration(c.Linger),
	}
	config.Train, err = c.Train.Config(job.Cluster, c.Shards, c.Input)
	if err != nil {
		return config, err
	}
	config.Node, err = c.Shared.node(c.Listen, newLog(s.Err, c.Train.Quiet))
	return config, err
}

// Run trains, saves the model, and only then tells the workers.
func (c *masterCommand) Run(s program.Streams) error {
	config, err := c.config(s)
	if err != nil {
		return err
	}
	session, err := c.Train.Open(s, c.Train.Validate)
	if err != nil {
		return err
	}
	ctx, stop := train.Interruptible()
	defer stop()
	config.Train.Observe = session.Observe
	master, err := transport.StartMaster(config)
	if err != nil {
		return session.Finish(ctx, nil, err)
	}
	result, err := master.Run(ctx)
	if _, missing := errors.AsType[*transport.MissingError](err); missing && result.Model != nil {
		err = program.Exit{Status: program.StatusLimit, Err: err}
	}
	err = session.Finish(ctx, result, err)
	reason := string(engine.Converged)
	if err != nil {
		reason = err.Error()
	}
	master.Close(ctx, c.verdict(result, err), reason)
	return err
}

// verdict returns what to tell the workers, given what the master is about to exit with.
func (c *masterCommand) verdict(r *job.Result, err error) stream.Verdict {
	switch status := program.Status(err); {
	case err == nil:
		return stream.Finished
	case r != nil && r.Status == engine.Interrupted:
		return stream.Away
	case r != nil && r.Status == engine.Converged && c.Checkpoint != "":
		return stream.Away // the model could not be written, and the next master can mend that
	case status == program.StatusLimit:
		return stream.Limit
	case status == program.StatusUsage:
		return stream.BadInput
	}
	return stream.Failed
}
