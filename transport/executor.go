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

// executor holds a worker's rows and computes its replies. It runs on its own goroutine
// and outlives the streams. So the rows are read only once, and a long pass over them
// delays neither heartbeats nor an exit.
type executor struct {
	config   WorkerConfig
	source   shards.Source
	monitor  *monitor.Worker
	requests chan request
	// failed carries the reason why the shard cannot be read.
	failed chan error

	// loaded is the shard in memory, with the options that it was read with.
	loaded *stream.Assign
	worker *job.Worker
}

func (e *executor) run(ctx context.Context) {
	for {
		var r request
		select {
		case r = <-e.requests:
		case <-ctx.Done():
			return
		}
		select {
		case <-r.conn.Done():
			continue // the stream has ended, so nobody is waiting for the reply
		default:
		}
		if r.assign != nil {
			if err := e.load(*r.assign); err != nil {
				e.failed <- err
				return
			}
			e.monitor.Loaded(r.assign.Shard)
			continue
		}
		started := time.Now()
		reply := e.worker.Handle(r.envelope)
		if reply.Body != nil {
			frame := wire.Encode(reply)
			r.conn.Send(frame)
			e.monitor.Replied(len(frame), time.Since(started))
		}
	}
}

func (e *executor) load(a stream.Assign) error {
	a.Input = e.source.Options(a.Shard, a.Input)
	if reflect.DeepEqual(e.loaded, &a) {
		return nil
	}
	started := time.Now()
	// Free the old shard first, so that two are never in memory at once.
	e.loaded = nil
	e.worker = nil
	table, err := e.source.Load(a.Shard, a.Input)
	if err != nil {
		return err
	}
	e.loaded = &a
	e.worker = job.NewWorker(table, e.config.Threads)
	e.monitor.Rows.Set(float64(table.Len()))
	e.config.Log.Info("read the shard", "shard", a.Shard, "rows", table.Len(), "took", time.Since(started).Round(time.Millisecond))
	for _, note := range table.Notes() {
		e.config.Log.Info(note)
	}
	return nil
}
