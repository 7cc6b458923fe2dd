// Package job is the master and the worker of a whole training job, as state
// machines. Around a method they put what every method needs: agreeing on the
// data, choosing l1, limits, counters, and starting again from the best point
// when the set of workers changes. The drivers (fit, sim and cluster) only carry
// their messages.
package job

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// Outgoing is a message for the worker that holds a shard.
type Outgoing struct {
	Shard int
	wire.Envelope
}

// Master is the job's master. It is not safe for concurrent use. Every time
// that it is given counts from the start of the job, and must not go back.
// After each call the driver sends what Flush returns, arranges a Tick for
// Deadline, and stops once Done.
type Master struct {
	config Config
	method engine.Method
	state  Snapshot
	dataset
	warnings warnings

	now        time.Duration
	generation uint64
	workers    []WorkerState
	present    int
	outbox     []Outgoing
	work       int64

	// At most one of these is set: the replies to a broadcast, or a method.
	broadcast *broadcast
	solve     *solve
	// continuer is the last solve, if it can go on to the next l1.
	continuer *solve

	concluding bool
	search     search
	status     engine.Status
	err        error
}

// NewMaster returns a master that waits for its shards to join.
func NewMaster(c Config) (*Master, error) {
	c, chosen, err := c.Resolve()
	if err != nil {
		return nil, err
	}
	if c.Shards < 1 || chosen.OneMachine && c.Shards > 1 {
		return nil, usage.Errorf("%s cannot run on %d workers; give it 1", chosen.Name, c.Shards)
	}
	m := &Master{config: c, method: chosen, workers: make([]WorkerState, c.Shards)}
	m.state = Snapshot{Goal: c.Goal, Fingerprints: make([]string, c.Shards), RobustCentres: true}
	if c.Resume != nil {
		if err := c.Resume.check(c); err != nil {
			return nil, err
		}
		m.state = c.Resume.clone()
		m.state.reopen(c)
	}
	for _, text := range slices.Concat(c.Warnings, m.state.Warnings) {
		m.Warn(text)
	}
	return m, nil
}

// Join says that a worker now holds the shard, in place of any that did. Once
// every shard is held a new generation begins, from the best point so far.
func (m *Master) Join(now time.Duration, shard int) {
	m.Leave(now, shard)
	m.workers[shard].Present = true
	m.present++
	if m.present == len(m.workers) && !m.Done() {
		m.describe()
		m.advance()
	}
}

// Leave says that the shard's worker is gone. Nothing can be certified without
// its rows, so the job waits for the next Join.
func (m *Master) Leave(now time.Duration, shard int) {
	m.now = now
	if m.workers[shard].Present {
		m.workers[shard].Present = false
		m.present--
		m.solve, m.continuer, m.broadcast = nil, nil, nil
		m.newGeneration()
	}
}

// newGeneration begins a generation: replies to anything sent before are dropped.
func (m *Master) newGeneration() {
	m.generation++
	for i := range m.workers {
		m.workers[i].Pending = nil
	}
}

// Receive takes a message from the shard's worker. An error means that the
// worker broke the protocol; the job is as it was, and the driver should drop that worker.
func (m *Master) Receive(now time.Duration, shard int, e wire.Envelope) error {
	m.now = now
	if failed, ok := e.Body.(*wire.Failed); ok && !m.Done() {
		m.fail(m.workerError(shard, failed))
	}
	if e.Generation != m.generation || m.Done() {
		return nil
	}
	var err error
	switch {
	case len(m.workers[shard].Pending) == 0:
		err = engine.Unexpected(e.Body)
	case m.broadcast != nil:
		err = m.broadcast.take(shard, e.Body)
	default:
		m.solve.run.Now = now
		err = m.solve.master.Receive(shard, e.Body)
	}
	if err != nil {
		return err
	}
	if m.solve != nil && m.solve.preparing {
		m.search.replies++
	}
	m.recordReply(shard, e.Body)
	if q := m.broadcast; q != nil && q.missing == 0 {
		m.broadcast = nil
		m.fail(q.then())
	}
	m.advance()
	return nil
}

func (m *Master) workerError(shard int, failed *wire.Failed) error {
	reason := output.Printable(failed.Reason)
	if m.config.Driver == Cluster {
		reason = fmt.Sprintf("shard %d: %s", shard, reason)
	}
	if failed.BadInput {
		return usage.Errorf("%s", reason)
	}
	return fmt.Errorf("a worker failed: %s", reason)
}

// Tick tells the master the time.
func (m *Master) Tick(now time.Duration) {
	m.now = now
	if s := m.solve; s != nil && !m.Done() && s.run.Wake != 0 && now >= s.run.Wake {
		s.run.Now, s.run.Wake = now, 0
		s.master.(engine.Timer).Tick()
	}
	m.advance()
}

// Stop ends the job at once with that status, and the best model so far.
func (m *Master) Stop(now time.Duration, status engine.Status) {
	m.now = now
	if !m.Done() {
		m.status = status
		m.warnIfUnscored()
		m.warnIfValidationIsShifted()
	}
}

func (m *Master) fail(err error) {
	if stopped, ok := errors.AsType[Stopped](err); ok {
		m.Stop(m.now, stopped.Status)
	}
	if !m.Done() {
		m.err = err
	}
}

// Done reports whether the job has ended; see Result.
func (m *Master) Done() bool { return m.status != "" || m.err != nil }

// Flush returns the messages to send, in order. They are valid until the next
// call of any other method. Messages with the same Body are the same.
func (m *Master) Flush() []Outgoing {
	outbox := m.outbox
	m.outbox = m.outbox[:0]
	return outbox
}

// Count adds to the totals of encoded bytes.
func (m *Master) Count(up, down int) {
	m.state.BytesUp += int64(up)
	m.state.BytesDown += int64(down)
}

// Work returns the master's own effort so far, in the units of shard.Shard.Work.
func (m *Master) Work() int64 { return m.work }

// notify sends a message that has no reply.
func (m *Master) notify(shard int, body wire.Message) {
	m.outbox = append(m.outbox, Outgoing{shard, wire.Envelope{Generation: m.generation, Body: body}})
	m.state.CoordsDown += int64(wire.Coordinates(body))
}

// send sends a message that has one reply.
func (m *Master) send(shard int, body wire.Message) {
	m.notify(shard, body)
	m.workers[shard].Pending = append(m.workers[shard].Pending, m.now)
}

// recordReply accounts for a reply.
func (m *Master) recordReply(shard int, body wire.Message) {
	w := &m.workers[shard]
	w.Turnaround, w.LastReply = m.now-max(w.Pending[0], w.LastReply), m.now
	w.Pending = w.Pending[1:]
	w.Updates++
	m.state.Updates++
	m.state.CoordsUp += int64(wire.Coordinates(body))
	m.emit(Event{Kind: Reply, Worker: shard, Turnaround: w.Turnaround, Setup: m.solve == nil})
}

// broadcast is a message to every worker, waiting for its replies.
type broadcast struct {
	missing int
	take    func(shard int, reply wire.Message) error
	then    func() error
}

// ask begins a generation with a message to every worker. It calls then with
// all the replies, each of which valid, if given, has accepted.
func ask[Reply wire.Message](m *Master, message func(shard int) wire.Message, valid func(Reply) bool, then func([]Reply) error) {
	m.newGeneration()
	replies := make([]Reply, len(m.workers))
	q := &broadcast{missing: len(replies), then: func() error { return then(replies) }}
	q.take = func(shard int, body wire.Message) error {
		reply, ok := body.(Reply)
		if !ok {
			return engine.Unexpected(body)
		}
		if valid != nil && !valid(reply) {
			return fmt.Errorf("a %s message holds a value out of range", wire.Name(body))
		}
		replies[shard] = reply
		q.missing--
		return nil
	}
	m.broadcast = q
	for shard := range m.workers {
		m.send(shard, message(shard))
	}
}

// same returns the one message for every shard.
func same(body wire.Message) func(int) wire.Message {
	return func(int) wire.Message { return body }
}
