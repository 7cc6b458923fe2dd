package node

import (
	"cmp"
	"errors"
	"runtime"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/cli/train"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport"
)

type workerCommand struct {
	Shard   *int     `placeholder:"I" help:"The shard to hold, counted from 0."`
	Standby bool     `help:"Hold no shard until one loses its worker; --data must lead to the shards' files."`
	Data    []string `required:"" sep:"none" placeholder:"PATH" help:"The shard's file or directory of parts, or the directory that split wrote; {shard} stands for its number. May be repeated."`
	Threads int      `placeholder:"N" help:"Threads to compute on (default: every core that the process may use)."`
	Quiet   bool     `help:"Log only warnings and errors."`

	Master        string         `group:"Cluster" placeholder:"HOST:PORT" help:"The master's address; --join may stand in for it."`
	MasterTimeout train.Duration `group:"Cluster" default:"5m" placeholder:"TIME" help:"Give up after this long without a master; 0 waits for ever (default: 5m)."`
	Listen        string         `group:"Cluster" placeholder:"HOST:PORT" help:"Address for gossip, TCP and UDP (default: none, or with --join a free port on loopback)."`
	Shared        shared         `embed:""`

	Input data.Options `embed:""`
}

// Worker runs the worker program with the arguments after its name, and returns its exit status.
func Worker(args []string, s program.Streams) int {
	return program.Run("worker", "Hold one shard of the data, and compute on it for a master."+aboutEnvironment, new(workerCommand), args, s, fromEnvironment)
}

func (c *workerCommand) check() error {
	switch {
	case c.Master == "" && len(c.Shared.Join) == 0:
		return usage.Errorf("the worker has no way to find the master; give --master HOST:PORT, or --join with any member's address")
	case c.Shard == nil && !c.Standby:
		return usage.Errorf("the worker has no shard; give --shard I, or --standby")
	case c.Shard != nil && c.Standby:
		return usage.Errorf("--shard and --standby both say what to hold; give one of them (a second worker with the same --shard waits as its spare)")
	case c.Shard != nil && (*c.Shard < 0 || *c.Shard >= job.MaxShards):
		return usage.Errorf("--shard is %d; shards count from 0 to one less than the master's --shards", *c.Shard)
	case c.Threads < 0:
		return usage.Errorf("--threads is %d; give a positive number", c.Threads)
	case c.Shared.Advertise != "" && c.Listen == "":
		return usage.Errorf("--advertise has no listener to name; add --listen HOST:PORT")
	}
	return cmp.Or(c.Input.Check(), checkTimes(map[string]train.Duration{"--master-timeout": c.MasterTimeout}))
}

// Run works until the job ends.
func (c *workerCommand) Run(s program.Streams) error {
	if err := c.check(); err != nil {
		return err
	}
	node, err := c.Shared.node(c.Listen, newLog(s.Err, c.Quiet))
	if err != nil {
		return err
	}
	ctx, stop := train.Interruptible()
	defer stop()
	err = transport.RunWorker(ctx, transport.WorkerConfig{
		Node: node, Master: c.Master, Shard: c.Shard, MasterTimeout: time.Duration(c.MasterTimeout),
		Source:  transport.Source{Paths: c.Data, Input: c.Input, Stdin: s.In},
		Threads: cmp.Or(c.Threads, runtime.GOMAXPROCS(0)), // which heeds a container's CPU limit
	})
	switch {
	case err == nil:
		node.Log.Info("the job has finished")
		return nil
	case errors.Is(err, transport.ErrLimit):
		return program.Exit{Status: program.StatusLimit, Err: err}
	}
	return cmp.Or(train.Interrupted(ctx), err)
}
