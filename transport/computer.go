package transport

import (
	"context"
	"reflect"
	"time"

	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/cluster/shards"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

// request is a shard to load, or else a message to answer.
type request struct {
	conn     *stream.Conn
	assign   *stream.Assign
	envelope wire.Envelope
}

// computer has a worker's rows and does its computing. It runs on a goroutine of
// its own and outlives streams. So the rows are read once, and a long pass over
// them delays neither heartbeats nor an exit.
type computer struct {
	config   WorkerConfig
	source   shards.Source
	monitor  *monitor.Worker
	requests chan request
	// failed carries the reason why the shard cannot be read.
	failed chan error

	loaded *stream.Assign
	worker *job.Worker
}

func (c *computer) run(ctx context.Context) {
	for {
		var r request
		select {
		case r = <-c.requests:
		case <-ctx.Done():
			return
		}
		select {
		case <-r.conn.Done():
			continue // nobody is waiting for it
		default:
		}
		if r.assign != nil {
			if err := c.load(*r.assign); err != nil {
				c.failed <- err
				return
			}
			c.monitor.Hold(r.assign.Shard)
			continue
		}
		began := time.Now()
		reply := c.worker.Handle(r.envelope)
		if reply.Body != nil {
			frame := wire.Encode(reply)
			r.conn.Send(frame)
			c.monitor.Replied(len(frame), time.Since(began))
		}
	}
}

func (c *computer) load(a stream.Assign) error {
	a.Input = c.source.Options(a.Shard, a.Input)
	if reflect.DeepEqual(c.loaded, &a) {
		return nil
	}
	began := time.Now()
	c.loaded, c.worker = nil, nil // so that two shards are never in memory at once
	table, err := c.source.Load(a.Shard, a.Input)
	if err != nil {
		return err
	}
	c.loaded, c.worker = &a, job.NewWorker(table, c.config.Threads)
	c.monitor.Rows.Set(float64(table.Len()))
	c.config.Log.Info("read the shard", "shard", a.Shard, "rows", table.Len(), "took", time.Since(began).Round(time.Millisecond))
	for _, note := range table.Notes() {
		c.config.Log.Info(note)
	}
	return nil
}
