// Package enginetest runs a method's master and workers one message at a time,
// so that a test can look inside them between any two.
package enginetest

import (
	"math/rand/v2"
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/dev/reference"
)

// World is a run whose workers answer in a seeded random order, each later one
// less often than the one before.
type World struct {
	Run     *engine.Run
	Shards  []*shard.Shard
	Workers []engine.Worker
	Master  engine.Master
	// Inbox holds what each worker has yet to answer.
	Inbox [][]wire.Message

	t      testing.TB
	random *rand.Rand
}

// New returns a world in which worker i holds rows cuts[i] up to cuts[i+1].
// Its run has a remote network, and a tolerance of 1e-10.
func New(t testing.TB, lasso *Lasso, cuts ...int) *World {
	t.Helper()
	w := &World{t: t, random: rand.New(rand.NewPCG(3, 3)), Inbox: make([][]wire.Message, len(cuts)-1)}
	table, err := data.FromRows(reference.Rows(lasso.Rows), lasso.Target, nil)
	w.check(err)
	description, err := table.Describe(data.Regression)
	w.check(err)
	schema, err := data.Agree([]data.Description{description}, data.Regression)
	w.check(err)
	p, err := problem.New(problem.Spec{Loss: "squared", L2: lasso.L2, NoIntercept: true}.WithDefaults(), schema)
	w.check(err)
	w.Run = &engine.Run{Problem: p.WithL1(lasso.L1), Tol: 1e-10, Seed: 1, Network: engine.Remote}
	for i := range w.Inbox {
		examples, err := table.Slice(cuts[i], cuts[i+1]).Bind(schema)
		w.check(err)
		w.Shards = append(w.Shards, shard.New(p, examples, 1))
		w.Run.Shares = append(w.Run.Shares, float64(cuts[i+1]-cuts[i])/float64(len(lasso.Rows)))
	}
	return w
}

func (w *World) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

// Begin makes the workers and starts the master.
func (w *World) Begin(master engine.Master, worker func(*shard.Shard, engine.Placement) engine.Worker) {
	for i, s := range w.Shards {
		w.Workers = append(w.Workers, worker(s, engine.Placement{Shard: i, Seed: w.Run.Seed}))
	}
	w.Master = master
	master.Begin()
	w.Post()
}

// Post moves what the master has sent to the workers' inboxes.
func (w *World) Post() {
	for _, out := range w.Run.Outbox {
		w.Inbox[out.Worker] = append(w.Inbox[out.Worker], w.carry(out.Body))
	}
	w.Run.Outbox = nil
}

func (w *World) carry(m wire.Message) wire.Message {
	e, err := wire.Decode(wire.Encode(wire.Envelope{Body: m}))
	w.check(err)
	return e.Body
}

// Answer has some worker answer its oldest message, without telling the master.
func (w *World) Answer() (worker int, reply wire.Message) {
	w.t.Helper()
	for range 1_000_000 {
		worker = int(w.random.Float64() * w.random.Float64() * float64(len(w.Inbox)))
		if inbox := w.Inbox[worker]; len(inbox) > 0 {
			w.Inbox[worker] = inbox[1:]
			reply, err := w.Workers[worker].Handle(inbox[0])
			w.check(err)
			return worker, w.carry(reply)
		}
	}
	w.t.Fatal("the run has stalled with nothing in flight")
	return 0, nil
}

// Step is Answer, and gives the master the reply.
func (w *World) Step() (worker int, reply wire.Message) {
	w.t.Helper()
	worker, reply = w.Answer()
	w.check(w.Master.Receive(worker, reply))
	w.Post()
	return worker, reply
}

// Finish steps until the run ends, calling each, if given, after every step.
// It fails the test unless the run ends with that status within 20,000 epochs.
func (w *World) Finish(status engine.Status, each func(worker int, reply wire.Message)) {
	w.t.Helper()
	for w.Run.Status == "" && w.Run.Epochs < 20_000 {
		if worker, reply := w.Step(); each != nil {
			each(worker, reply)
		}
	}
	if w.Run.Status != status {
		w.t.Fatalf("status %q after %d epochs, want %q; notes: %q", w.Run.Status, w.Run.Epochs, status, w.Run.Notes)
	}
}

// Point returns the master's iterate, written out.
func (w *World) Point() []float64 { return w.Master.Point().Dense(w.Run.Problem.Size()) }
