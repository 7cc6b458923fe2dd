package transport

import (
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/cluster/shards"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

// request is a shard to load, or else a message to answer.
type request struct {
	conn   *stream.Conn
	assign *stream.Assign
	// spare says that another worker holds the shard to load.
	spare    bool
	envelope wire.Envelope
	// inventory, if set, is where to report the shard loaded, in place of conn.
	inventory chan<- shards.Inventory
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
	loaded    *stream.Assign
	worker    *job.Worker
	inventory shards.Inventory
	// countWarnings are those of Source.CheckCount.
	countWarnings []string
	// logLoad logs the reading of the shard, when the worker first holds it. It is nil after that.
	logLoad func()
	// reported is the last stream that was sent the inventory.
	reported *stream.Conn
}

func (e *executor) run(ctx context.Context) {
	for {
		select {
		case r := <-e.requests:
			if err := e.do(r); err != nil {
				e.failed <- err
				return
			}
		case <-ctx.Done():
			return
		}
	}
}

// do carries out a request. An error says that the shard cannot be read.
func (e *executor) do(r request) error {
	if r.inventory != nil {
		inventory, err := e.load(*r.assign)
		if err == nil {
			r.inventory <- inventory
		}
		return err
	}
	select {
	case <-r.conn.Done():
		return nil // the stream has ended, so nobody is waiting for the reply
	default:
	}
	if r.assign != nil {
		return e.loadAndReport(r)
	}
	started := time.Now()
	reply := e.worker.Handle(r.envelope)
	if reply.Body != nil {
		frame := wire.Encode(reply)
		r.conn.Send(frame)
		e.monitor.Replied(len(frame), time.Since(started))
	}
	return nil
}

func (e *executor) loadAndReport(r request) error {
	inventory, err := e.load(*r.assign)
	if err != nil {
		return err
	}
	if r.spare {
		e.config.Log.Info("ready as a spare", "shard", r.assign.Shard, "rows", inventory.Rows, "features", inventory.Features, "files", inventory.FileNames())
	} else if e.logLoad != nil {
		e.logLoad()
		e.logLoad = nil
	}
	e.monitor.Loaded(r.assign.Shard)
	if e.reported != r.conn {
		e.reported = r.conn
		e.monitor.Sent.Add(float64(r.conn.SendControl(stream.Control{Loaded: &inventory})))
	}
	return nil
}

// load reads the shard, unless it is in memory already, and returns its inventory.
func (e *executor) load(a stream.Assign) (shards.Inventory, error) {
	a.Input = e.source.Options(a.Shard, a.Input)
	inMemory := e.loaded != nil && e.loaded.Shard == a.Shard && reflect.DeepEqual(e.loaded.Input, a.Input)
	var err error
	if !inMemory || e.loaded.Shards != a.Shards {
		e.countWarnings, err = e.source.CheckCount(a.Shard, a.Shards)
	}
	if err == nil && !inMemory {
		err = e.read(a)
	}
	if err != nil {
		return shards.Inventory{}, err
	}
	e.loaded = &a
	inventory := e.inventory
	inventory.Warnings = slices.Concat(inventory.Warnings, e.countWarnings)
	return inventory, nil
}

func (e *executor) read(a stream.Assign) error {
	started := time.Now()
	// Free the old shard first, so that two are never in memory at once.
	e.loaded, e.worker, e.logLoad = nil, nil, nil
	table, err := e.source.Load(a.Shard, a.Input)
	if err != nil {
		return err
	}
	e.worker = job.NewWorker(table, e.config.Threads)
	e.inventory = shards.TakeInventory(table, e.worker.Fingerprint())
	e.monitor.Rows.Set(float64(table.Len()))
	took := time.Since(started).Round(time.Millisecond)
	e.logLoad = func() {
		log, v := e.config.Log, e.inventory
		log.Info("read the shard", "shard", a.Shard, "rows", v.Rows, "features", v.Features, "files", v.FileNames(), "took", took)
		for _, text := range table.Choices() {
			log.Info(text)
		}
		for _, text := range slices.Concat(table.Warnings(), e.countWarnings) {
			log.Warn(text)
		}
	}
	return nil
}
