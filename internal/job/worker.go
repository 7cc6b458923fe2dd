package job

import (
	"cmp"
	"errors"
	"reflect"

	"github.com/spyglass/spyglass/internal/base/memory"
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

	bound    *wire.Bind
	reported []space.Position // the features whose moments the last Bind was given
	scaled   bool
	shard    *shard.Shard
	lanes    []*workerLane // by number; nil for one that has not been started
	failure  error         // of a message that had no reply to carry it
	work     int64         // of earlier shards
	// admitted holds the names of the methods that were found to fit in memory beside this
	// shard. Each is checked once, so that a job is never refused halfway.
	admitted map[string]bool
}

// workerLane is a worker's part of a lane. The first lane has the worker's shard, and the others views of it.
type workerLane struct {
	shard  *shard.Shard
	method engine.Worker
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
	work := w.work + w.shard.Work
	for _, l := range w.lanes {
		if l != nil && l.shard != w.shard {
			work += l.shard.Work
		}
	}
	return work
}

// dropLanes ends every lane, and keeps the count of their work.
func (w *Worker) dropLanes() {
	total := w.Work()
	w.lanes = nil
	w.work += total - w.Work()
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
		w.reported = nil
		w.failure = w.bind(m)
		if w.failure != nil || !m.Answered() {
			return nil, w.failure
		}
		reply := answerBind(w.shard, m)
		w.reported = reply.Position
		return reply, nil
	}
	if w.shard == nil {
		return nil, cmp.Or(w.failure, engine.Unexpected(m))
	}
	switch m := m.(type) {
	case *wire.Standardize:
		return nil, w.standardize(m)
	case *wire.Batch:
		replies := make([]wire.Part, len(m.Parts))
		for k, part := range m.Parts {
			reply, err := w.handleInLane(part.Lane, part.Body)
			if err != nil {
				return nil, err
			}
			replies[k] = wire.Part{Lane: part.Lane, Body: reply}
		}
		return &wire.Batch{Parts: replies}, nil
	}
	return w.handleInLane(0, m)
}

func (w *Worker) handleInLane(number int, m wire.Message) (wire.Message, error) {
	if start, ok := m.(*wire.Start); ok {
		return w.start(number, start)
	}
	if number >= len(w.lanes) || w.lanes[number] == nil || w.lanes[number].method == nil {
		return nil, engine.Unexpected(m)
	}
	l := w.lanes[number]
	score, ok := m.(*wire.Score)
	if !ok {
		return l.method.Handle(m)
	}
	for _, point := range score.Points {
		if !space.Below(point.Index, l.shard.Problem.Size()) {
			return nil, errors.New("a point to score has a coordinate out of range")
		}
	}
	return &wire.Scored{Scores: l.shard.HeldOutScores(score.Points)}, nil
}

func (w *Worker) standardize(m *wire.Standardize) error {
	if features := w.shard.Problem.Features; !space.Below(m.Position, features) || !space.Below(m.Large, features) {
		return errors.New("the scaling names a feature out of range")
	}
	scaling, fits := m.Scaling, true
	if len(m.Uncentred) > 0 {
		scaling, fits = m.WithUncentred(w.reported, m.Uncentred)
	}
	if !fits {
		return errors.New("the scaling does not fit the shard's features")
	}
	w.shard.Standardize(scaling)
	w.scaled = true
	w.dropLanes()
	return nil
}

// bind builds the shard, unless an earlier generation left the same one.
func (w *Worker) bind(m *wire.Bind) error {
	w.dropLanes()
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
		if err := w.checkShardMemory(p, m.ByRows); err != nil {
			return err
		}
		w.admitted = map[string]bool{}
	}
	examples, err := w.table.Bind(m.Schema)
	if err != nil {
		return err
	}
	newShard := shard.New
	if m.ByRows {
		newShard = shard.NewByRows
	}
	w.bound, w.shard = m, newShard(p, examples, w.threads)
	return nil
}

func (w *Worker) start(number int, m *wire.Start) (wire.Message, error) {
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
	l := w.lane(number)
	l.method = nil
	if !w.admitted[chosen.Name] {
		if err := w.checkMethodMemory(chosen); err != nil {
			return nil, err
		}
		w.admitted[chosen.Name] = true
	}
	if !chosen.ByRows || m.Folds > 0 || m.Sharing > 0 {
		w.shard.BuildColumns()
	}
	reply := &wire.Started{Entries: w.shard.StoredEntries()}
	if m.Sharing > 0 {
		reply.LaneRoom = w.laneRoom(chosen, m.Sharing)
	}
	reply.Weight = l.shard.HoldOut(shard.Fold{Count: m.Folds, Index: m.Fold, Seed: m.Seed, Shard: m.Shard, FirstFolds: m.FirstFolds})
	l.method = chosen.NewWorker(l.shard, engine.Placement{Shard: m.Shard, Seed: m.Seed})
	return reply, nil
}

// lane returns the lane of that number, which it makes if need be.
func (w *Worker) lane(number int) *workerLane {
	for len(w.lanes) <= number {
		w.lanes = append(w.lanes, nil)
	}
	if w.lanes[number] == nil {
		w.lanes[number] = &workerLane{shard: w.shard}
		if number > 0 {
			w.lanes[number].shard = w.shard.View()
		}
	}
	return w.lanes[number]
}

// laneRoom returns how many lanes fit in memory, if that many workers share the process.
func (w *Worker) laneRoom(method engine.Method, sharing int) int {
	// The estimate leaves out what follows the working set, and what a master in the same process holds.
	const margin = 4
	n := needs{problem: w.shard.Problem, method: method}
	n.rows = n.keptVectorBytes(data.Size{Rows: len(w.shard.Target)})
	n.addWorker(w.shard.Len() / n.problem.Outputs)
	lanes := wire.MaxLanes
	for lanes > 1 && !memory.Fits(margin*n.total()*memory.Bytes(sharing*lanes)) {
		lanes--
	}
	return lanes
}
