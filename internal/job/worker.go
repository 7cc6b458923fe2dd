package job

import (
	"cmp"
	"errors"
	"reflect"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/methods"
)

// Worker is the state machine that holds one shard's rows. It outlives
// generations and masters: it does whatever the last message says.
type Worker struct {
	table     *data.Table
	threads   int
	describer describer

	bound   *wire.Bind
	scaled  bool
	shard   *shard.Shard
	method  engine.Worker
	failure error // of a message that had no reply to carry it
	work    int64 // of earlier shards
	// admitted holds the names of the methods that were found to fit in memory beside this
	// shard. Each is checked once, so that a job is never refused halfway.
	admitted map[string]bool
}

// NewWorker returns a worker whose passes over the table use up to threads threads.
func NewWorker(table *data.Table, threads int) *Worker {
	return &Worker{table: table, threads: threads}
}

// Work returns the effort spent so far, in the units of shard.Shard.Work.
func (w *Worker) Work() int64 {
	if w.shard == nil {
		return w.work
	}
	return w.work + w.shard.Work
}

// Handle takes a message from the master and returns the reply, whose Body is
// nil if there is none. Whatever goes wrong becomes a wire.Failed.
func (w *Worker) Handle(e wire.Envelope) wire.Envelope {
	reply, err := w.handle(e.Body)
	if err != nil {
		reply = Failure(err)
	}
	return wire.Envelope{Generation: e.Generation, Body: reply}
}

// Failure returns the message that ends the job with a worker's error.
func Failure(err error) *wire.Failed {
	return &wire.Failed{Reason: err.Error(), BadInput: errors.Is(err, usage.Err)}
}

func (w *Worker) handle(m wire.Message) (wire.Message, error) {
	switch m := m.(type) {
	case *wire.Describe:
		return w.describer.describe(w.table, m)
	case *wire.Bind:
		w.failure = w.bind(m)
		if w.failure != nil || !m.Answered() {
			return nil, w.failure
		}
		return answerBind(w.shard, m), nil
	}
	if w.shard == nil {
		return nil, cmp.Or(w.failure, engine.Unexpected(m))
	}
	switch m := m.(type) {
	case *wire.Standardize:
		if features := w.shard.Problem.Features; !space.Below(m.Position, features) || !space.Below(m.Large, features) {
			return nil, errors.New("the scaling names a feature out of range")
		}
		w.shard.Standardize(m.Scaling)
		w.scaled, w.method = true, nil
		return nil, nil
	case *wire.Start:
		return w.start(m)
	case *wire.Score:
		return &wire.Scored{Score: w.shard.Score(w.shard.Locate(nil, m.Point.Index), m.Point.Value)}, nil
	}
	if w.method == nil {
		return nil, engine.Unexpected(m)
	}
	return w.method.Handle(m)
}

// bind builds the shard, unless an earlier generation left the same one.
func (w *Worker) bind(m *wire.Bind) error {
	w.method = nil
	if w.shard != nil && !w.scaled && reflect.DeepEqual(m, w.bound) {
		return nil
	}
	w.work, w.shard, w.scaled = w.Work(), nil, false
	if err := m.Schema.Check(); err != nil {
		return err
	}
	p, err := problem.New(m.Spec, m.Schema)
	if err != nil {
		return err
	}
	if !reflect.DeepEqual(m, w.bound) {
		if err := w.checkShardMemory(p); err != nil {
			return err
		}
		w.admitted = map[string]bool{}
	}
	examples, err := w.table.Bind(m.Schema)
	if err != nil {
		return err
	}
	w.bound, w.shard = m, shard.New(p, examples, w.threads)
	return nil
}

func (w *Worker) start(m *wire.Start) (wire.Message, error) {
	settings, err := methods.Named(m.Method)
	if err != nil {
		return nil, err
	}
	chosen := methods.Of(settings)
	if err := methods.Admit(chosen, w.shard.Problem); err != nil {
		return nil, err
	}
	if m.Folds > 0 && len(m.FirstFolds) != w.shard.Problem.Classes() {
		return nil, errors.New("the folds do not fit the classes")
	}
	if !w.admitted[chosen.Name] {
		w.method = nil
		if err := w.checkMethodMemory(chosen); err != nil {
			return nil, err
		}
		w.admitted[chosen.Name] = true
	}
	weight := w.shard.HoldOut(shard.Fold{Count: m.Folds, Index: m.Fold, Seed: m.Seed, Shard: m.Shard, FirstFolds: m.FirstFolds})
	w.method = chosen.NewWorker(w.shard, engine.Placement{Shard: m.Shard, Seed: m.Seed})
	return &wire.Started{Weight: weight}, nil
}
