package transport

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/checkpoint"
	"github.com/spyglass/spyglass/internal/cluster/gossip"
	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/cluster/network"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

// choreEvery is how often the master looks at its timeouts and publishes its status.
const choreEvery = 100 * time.Millisecond

// defaultAddress is where a master listens unless it is told otherwise.
const defaultAddress = "127.0.0.1:7070"

// MasterConfig says how to run a master. Its Listen is 127.0.0.1:7070 by default.
type MasterConfig struct {
	Node
	// Shards is the number of shards. Training needs a worker for each.
	Shards int
	// Checkpoint, unless empty, is the directory in which the job's state is saved,
	// at most once in CheckpointInterval. A master resumes from what it finds there.
	Checkpoint         string
	CheckpointInterval time.Duration
	// JoinTimeout is how long a shard may be without a worker before the job stops
	// with its best model. Zero waits for ever.
	JoinTimeout time.Duration
	// TakeoverDelay is how long a shard is kept for its own worker before a standby gets it.
	TakeoverDelay time.Duration
	// Linger is the most that Close waits for absent workers, to tell them that the job has ended.
	Linger time.Duration
}

func (c MasterConfig) check() error {
	if c.Shards < 1 || c.Shards > job.MaxShards {
		return usage.Errorf("MasterConfig.Shards is %d; give a number from 1 to %d", c.Shards, job.MaxShards)
	}
	return checkTimes(map[string]time.Duration{
		"MasterConfig.CheckpointInterval": c.CheckpointInterval, "MasterConfig.JoinTimeout": c.JoinTimeout,
		"MasterConfig.TakeoverDelay": c.TakeoverDelay, "MasterConfig.Linger": c.Linger,
	})
}

// Master is a master that listens for workers. It runs one job: give it to
// spyglass.TrainOn, save the model, and then call Close. It is not safe for concurrent use.
type Master struct {
	// All this state belongs to the goroutine that trains. The streams' own
	// goroutines only pass it events.
	config MasterConfig
	policy network.Policy
	name   string
	began  time.Time
	member *gossip.Member
	saver  *saver
	// resumed is the checkpoint that the job began from, if any.
	resumed *checkpoint.State

	// These are set by Drive.
	job     *job.Master
	tol     float64
	input   data.Options
	server  *stream.Server
	monitor *monitor.Master
	result  *job.Result
	err     error

	events chan event
	closed chan struct{}
	roster
	reminded time.Duration
	// ending is what every worker is told, once the job has ended.
	ending *stream.End
}

// event is a message from a peer, or else the error that ended its stream.
type event struct {
	from *peer
	stream.Message
	envelope wire.Envelope
	err      error
}

// StartMaster reads any checkpoint and takes the address. Workers are admitted once training begins.
func StartMaster(c MasterConfig) (*Master, error) {
	policy, err := c.resolve()
	if err := cmp.Or(c.check(), err); err != nil {
		return nil, err
	}
	c.Listen = cmp.Or(c.Listen, defaultAddress)
	m := &Master{
		config: c, policy: policy, name: newName(), roster: newRoster(c.Shards),
		events: make(chan event, queueLength), closed: make(chan struct{}),
	}
	m.saver, m.resumed, err = openSaver(c.Checkpoint, c.CheckpointInterval, c.Log)
	if err == nil {
		m.member, err = c.gossip(policy, m.name, true)
	}
	if err != nil {
		m.release()
		return nil, err
	}
	return m, nil
}

// Drive is how spyglass.TrainOn runs a job. Its types are internal.
func (m *Master) Drive(ctx context.Context, config job.Config, input data.Options) (*job.Result, error) {
	if !m.began.IsZero() || m.released() {
		return nil, usage.Errorf("a master runs one job, and this one has been used; start another")
	}
	m.began = time.Now()
	m.err = m.serve(config, input)
	if m.err == nil {
		m.result, m.err = m.run(ctx)
	}
	return m.result, m.err
}

// serve sets up the job, and begins to admit workers. They are given input as their options.
func (m *Master) serve(config job.Config, input data.Options) error {
	c := m.config
	config.Driver, config.Shards = job.Cluster, c.Shards
	resolved, _, err := config.Resolve()
	if err != nil {
		return err
	}
	m.tol, m.input = resolved.Tol, input
	m.monitor = monitor.NewMaster(c.Job, m.tol)
	observe := config.Observe
	config.Observe = func(e job.Event) {
		m.monitor.Observe(e)
		if observe != nil {
			observe(e)
		}
	}
	if m.resumed != nil {
		config.Resume = m.resumed.Job
	}
	m.job, err = job.NewMaster(config)
	if err != nil {
		return err
	}
	m.publish()
	if err := m.monitor.Serve(c.monitor(), m.policy, c.Log); err != nil {
		return err
	}
	m.server = stream.Serve(m.member.Mux, m.policy.Credentials, c.PeerTimeout, c.Log, m.read)
	go m.member.Mux.Serve()
	c.Log.Info("listening", "address", m.Address(), "shards", c.Shards, "method", m.job.Method(), "tls", m.policy.Credentials != nil)
	if m.resumed != nil {
		c.Log.Info("resuming from the checkpoint", "epochs", m.resumed.Job.Epochs, "objective", m.resumed.Summary.Objective)
	}
	return nil
}

// Address returns the address that the master listens on.
func (m *Master) Address() string { return m.member.Mux.Addr().String() }

func (m *Master) now() time.Duration { return time.Since(m.began) }

// read passes on all that one stream brings. Decoding here keeps it off the master's loop.
func (m *Master) read(conn *stream.Conn) {
	p := &peer{conn: conn, shard: noShard}
	// A caller that sends only heartbeats never falls silent.
	mute := time.AfterFunc(m.config.PeerTimeout, conn.Close)
	for {
		e := event{from: p}
		e.Message, e.err = conn.Receive()
		mute.Stop()
		if e.err == nil && e.Frame != nil {
			e.envelope, e.err = wire.Decode(e.Frame)
			if e.err != nil {
				e.err = broken(e.err)
			}
		}
		select {
		case m.events <- e:
		case <-m.closed:
			return
		}
		if e.err != nil {
			return
		}
	}
}

// run trains until the job ends; cancelling ctx ends it as interrupted. When
// shards stay away it returns both the best result so far and a missingError.
func (m *Master) run(ctx context.Context) (*job.Result, error) {
	chores, wake := time.NewTicker(choreEvery), time.NewTimer(0)
	defer chores.Stop()
	defer wake.Stop()
	var missing error
	for !m.job.Done() {
		m.flush()
		wake.Stop()
		if m.job.Deadline() != 0 {
			wake.Reset(m.job.Deadline() - m.now())
		}
		select {
		case e := <-m.events:
			m.handle(e)
		case <-wake.C:
			m.job.Tick(m.now())
		case <-chores.C:
			missing = m.chores()
		case <-ctx.Done():
			m.job.Stop(m.now(), engine.Interrupted)
		}
		if !m.job.Done() && m.saver.due(m.job.Progress()) {
			m.saver.start(m.state)
		}
	}
	if _, err := m.job.Result(); err != nil {
		return nil, err
	}
	m.flush()
	took := m.now()
	m.drain(ctx)
	s := m.state()
	m.saver.finish(s)
	s.Summary.Seconds = took.Seconds()
	return &job.Result{Summary: s.Summary, Model: s.Model, Models: s.Models}, missing
}

// drain gives the replies still under way a moment to arrive. The job has no
// use for them, but they cross the network, and so belong in its count of bytes.
func (m *Master) drain(ctx context.Context) {
	owing := map[*peer]int{}
	for shard, w := range m.job.Workers() {
		if p := m.seats[shard].owner; p != nil && len(w.Pending) > 0 {
			owing[p] = len(w.Pending)
		}
	}
	for late := time.After(lastMessageWait); len(owing) > 0; {
		select {
		case e := <-m.events:
			m.handle(e)
			owing[e.from]--
			if owing[e.from] <= 0 || e.from.gone {
				delete(owing, e.from)
			}
		case <-late:
			return
		case <-ctx.Done():
			return
		}
	}
}

// flush sends the job's messages, encoding a broadcast once.
func (m *Master) flush() {
	var last wire.Envelope
	var frame []byte
	for _, out := range m.job.Flush() {
		if out.Envelope != last {
			last, frame = out.Envelope, wire.Encode(out.Envelope)
		}
		if owner := m.seats[out.Shard].owner; owner != nil {
			owner.conn.Send(frame)
			m.job.Count(0, len(frame))
		}
	}
}

func (m *Master) handle(e event) {
	p := e.from
	if p.gone {
		return
	}
	m.job.Count(e.Size, 0)
	switch {
	case e.err != nil:
		m.drop(p, e.err)
	case e.Hello != nil && p.Hello == nil:
		m.greet(p, e.Hello)
	case e.Frame == nil || p.shard == noShard:
		m.drop(p, broken(errors.New("a message out of turn")))
	default:
		if err := m.job.Receive(m.now(), p.shard, e.envelope); err != nil {
			m.drop(p, broken(err))
		} else {
			p.replied, m.seats[p.shard].waited = true, 0
		}
	}
}

// chores does what goes by the clock. It returns an error when it has stopped the job.
func (m *Master) chores() error {
	defer m.publish()
	if m.settled() {
		m.config.Log.Warn("the checkpoint is of a finished job and no worker has come to run it again: " +
			"taking its model, without checking that the data is unchanged")
		m.job.Stop(m.now(), engine.Converged)
		return nil
	}
	m.callStandbys()
	if err := m.overdue(); err != nil {
		m.job.Stop(m.now(), engine.Limit)
		return err
	}
	m.remind()
	return nil
}

// settled reports whether this master was restarted after its job had finished,
// and has waited long enough to know that the workers are not running it again.
func (m *Master) settled() bool {
	if m.resumed == nil || m.resumed.Summary.Status != engine.Converged || !m.resumed.Job.Meets(m.tol) {
		return false
	}
	return !m.rerun && len(m.vacant()) > 0 && m.now() >= max(m.config.Linger, 2*lastRetry)
}

// state returns the job as a checkpoint holds it. Until its workers have all
// been heard, a resumed job has only the earlier master's model to show.
func (m *Master) state() *checkpoint.State {
	r, _ := m.job.Result() // the callers know that the job has not failed
	s := &checkpoint.State{Job: m.job.Snapshot(), Summary: r.Summary, Model: r.Model, Models: r.Models}
	if old := m.resumed; s.Model == nil && old != nil && old.Model != nil {
		s.Summary, s.Model, s.Models = old.Summary, new(*old.Model), old.Models
		s.Summary.Status, s.Summary.Counters, s.Model.Status = r.Status, r.Counters, string(r.Status)
	}
	return s
}

// release frees whatever StartMaster took.
func (m *Master) release() {
	close(m.closed)
	if m.server != nil {
		m.server.Close()
	}
	m.member.Close()
	if m.monitor != nil {
		m.monitor.Close()
	}
	m.saver.close()
}

func (m *Master) released() bool {
	select {
	case <-m.closed:
		return true
	default:
		return false
	}
}
