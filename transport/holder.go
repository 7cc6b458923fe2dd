package transport

import (
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/cluster/stream"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/data/source"
	"github.com/spyglass/spyglass/internal/job"
)

// order is a shard to load, or else a message to answer.
type order struct {
	conn     *stream.Conn
	assign   *stream.Assign
	envelope wire.Envelope
}

// holder has a worker's rows and does its computing. It runs on a goroutine of
// its own and outlives streams, so the rows are read once, and a long pass over
// them delays neither heartbeats nor an exit.
type holder struct {
	config  WorkerConfig
	monitor *monitor.Worker
	orders  chan order
	// failed carries the reason why the shard cannot be read.
	failed chan error

	loaded *stream.Assign
	worker *job.Worker
}

func (h *holder) run(ctx context.Context) {
	for {
		var o order
		select {
		case o = <-h.orders:
		case <-ctx.Done():
			return
		}
		select {
		case <-o.conn.Done():
			continue // nobody is waiting for it
		default:
		}
		if o.assign != nil {
			if err := h.load(*o.assign); err != nil {
				h.failed <- err
				return
			}
			h.monitor.Hold(o.assign.Shard)
			continue
		}
		began := time.Now()
		reply := h.worker.Handle(o.envelope)
		if reply.Body != nil {
			frame := wire.Encode(reply)
			o.conn.Send(frame)
			h.monitor.Replied(len(frame), time.Since(began))
		}
	}
}

func (h *holder) load(a stream.Assign) error {
	from := h.config.Source
	a.Input = from.options(a.Shard, a.Input)
	if reflect.DeepEqual(h.loaded, &a) {
		return nil
	}
	files, err := from.files(a.Shard)
	if err != nil {
		return err
	}
	if h.loaded != nil && slices.Contains(files, source.Stdin) {
		return usage.Errorf("the master's input flags have changed, and standard input cannot be read again; restart this worker")
	}
	began := time.Now()
	h.loaded, h.worker = nil, nil
	table, err := read.Reader{Options: a.Input, Stdin: from.Stdin}.Read(files)
	if err != nil {
		return err
	}
	h.loaded, h.worker = &a, job.NewWorker(table, h.config.Threads)
	h.monitor.Rows.Set(float64(table.Len()))
	h.config.Log.Info("read the shard", "shard", a.Shard, "rows", table.Len(), "took", time.Since(began).Round(time.Millisecond))
	for _, note := range table.Notes() {
		h.config.Log.Info(note)
	}
	return nil
}
