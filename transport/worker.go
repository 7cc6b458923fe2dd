package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/gossip"
	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/cluster/network"
	"github.com/spyglass/spyglass/internal/cluster/shards"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

// reportTimeout is how long a worker that knows its shard to be bad looks for a
// master to tell. It is short because a person may be watching that worker.
const reportTimeout = 10 * time.Second

// ErrLimit is matched, through errors.Is, by a worker's error when the job stopped short of its tolerance.
var ErrLimit = errors.New("the master stopped the job")

// WorkerConfig says how to run a worker.
type WorkerConfig struct {
	Node
	// Master is the master's address. It may be empty if Join is not.
	Master string
	// Shard is the shard to hold, counted from 0. A second worker for a shard waits as its spare.
	Shard int
	// Standby, unless empty, makes the worker hold no shard until one of these loses
	// its worker. Shard then has no effect.
	Standby []int
	// Threads is how many threads to compute on; zero means every core that the process may use.
	Threads int
	// MasterTimeout is how long to go on without a master. Zero waits for ever.
	MasterTimeout time.Duration
}

func (c WorkerConfig) check() error {
	switch {
	case c.Master == "" && len(c.Join) == 0:
		return usage.Errorf("the worker has no way to find the master; give WorkerConfig.Master=HOST:PORT, or Node.Join with any member's address")
	case c.Shard < 0 || c.Shard >= job.MaxShards:
		return usage.Errorf("WorkerConfig.Shard is %d; shards count from 0 to one less than the master's MasterConfig.Shards", c.Shard)
	case c.Threads < 0:
		return usage.Errorf("WorkerConfig.Threads is %d; give a positive number", c.Threads)
	case c.Advertise != "" && c.Listen == "":
		return usage.Errorf("Node.Advertise has no listener to name; add Node.Listen=HOST:PORT")
	}
	return checkTimes(map[string]time.Duration{"WorkerConfig.MasterTimeout": c.MasterTimeout})
}

// Worker computes on one shard. Give it to spyglass.Serve, once.
type Worker struct {
	config   WorkerConfig
	policy   network.Policy
	hello    stream.Hello
	member   *gossip.Member
	monitor  *monitor.Worker
	computer *computer
	// address is that of the master last heard from, and heard is when.
	address string
	heard   time.Time
	// failure is what is wrong with the shard, once that is known.
	failure error
}

// NewWorker checks the config and reads any credentials. It opens no connection.
func NewWorker(c WorkerConfig) (*Worker, error) {
	policy, err := c.resolve()
	if err := cmp.Or(c.check(), err); err != nil {
		return nil, err
	}
	if c.Master != "" {
		if err := policy.CheckPeer("WorkerConfig.Master", c.Master); err != nil {
			return nil, err
		}
	}
	c.Threads = cmp.Or(c.Threads, runtime.GOMAXPROCS(0)) // which heeds a container's CPU limit
	hello := stream.Hello{Version: wire.Version, Job: c.Job, Name: newName(), Standby: slices.Sorted(slices.Values(c.Standby))}
	if len(c.Standby) == 0 {
		hello.Shard = &c.Shard
	}
	return &Worker{config: c, policy: policy, hello: hello}, nil
}

// Work is how spyglass.Serve runs the worker. Its types are internal. It serves
// masters, one after another, until one says that the job has ended, and returns
// nil only if that job has converged.
func (w *Worker) Work(ctx context.Context, source shards.Source) (err error) {
	if w.monitor != nil {
		return usage.Errorf("a worker serves one job, and this one has been used; make another")
	}
	c := w.config
	w.monitor = monitor.NewWorker()
	if w.hello.Shard != nil {
		w.failure = source.Check(c.Shard)
	}
	if w.failure != nil {
		c.Log.Error("cannot read the shard; telling the master, if there is one", "reason", w.failure)
	}
	if c.Listen != "" || len(c.Join) > 0 {
		c.Listen = cmp.Or(c.Listen, "127.0.0.1:0")
		w.member, err = c.gossip(w.policy, w.hello.Name, false)
		if err != nil {
			return err
		}
		defer w.member.Close()
		go w.member.Mux.Serve()
		c.Log.Info("gossiping", "address", w.member.Address())
	}
	if err := w.monitor.Serve(c.monitor(), w.policy, c.Log); err != nil {
		return err
	}
	defer w.monitor.Close()

	computing, stop := context.WithCancel(ctx)
	defer stop()
	w.computer = &computer{config: c, source: source, monitor: w.monitor, requests: make(chan request, queueLength), failed: make(chan error, 1)}
	go w.computer.run(computing)
	err = w.run(ctx)
	switch {
	case ctx.Err() != nil && err != nil:
		return ctx.Err()
	case w.failure != nil && !w.hello.Returning && errors.Is(err, usage.Err):
		return errors.Join(err, w.failure) // a refusal, such as of WorkerConfig.Shard, may explain the failure
	}
	return cmp.Or(w.failure, err)
}

// run calls masters until the job ends or none answers in time.
func (w *Worker) run(ctx context.Context) error {
	w.heard = time.Now()
	reminder := w.heard.Add(time.Second)
	for pause := firstRetry; ; pause = min(2*pause, lastRetry) {
		conn, trouble := w.dial(ctx)
		if trouble == nil {
			before := w.heard
			trouble = w.serve(ctx, conn)
			if over, err := outcome(trouble); over {
				return err
			}
			if w.heard != before && ctx.Err() == nil {
				w.config.Log.Warn("lost the master; waiting for it to return", "reason", trouble)
				w.heard, reminder, pause = time.Now(), time.Now().Add(remindEvery), firstRetry
			}
		}
		limit := w.config.MasterTimeout
		if w.failure != nil {
			limit = min(cmp.Or(limit, reportTimeout), reportTimeout)
		}
		switch {
		case ctx.Err() != nil, errors.Is(trouble, usage.Err):
			return trouble
		case limit > 0 && time.Since(w.heard) >= limit:
			return fmt.Errorf("gave up after %v without a master (%w); start the master, check the address, or raise WorkerConfig.MasterTimeout", limit, trouble)
		case time.Now().After(reminder):
			w.config.Log.Info("waiting for the master", "reason", trouble)
			reminder = time.Now().Add(remindEvery)
		}
		select {
		case <-time.After(pause/2 + rand.N(pause/2)): // workers that lost a master together do not call together
		case w.failure = <-w.computer.failed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// outcome says whether the way that a stream ended is the end of the worker, and with what error.
func outcome(cause error) (over bool, err error) {
	end, told := errors.AsType[*stream.End](cause)
	if !told {
		return errors.Is(cause, stream.ErrProtocol), cause
	}
	reason := output.Printable(end.Reason)
	switch end.Verdict {
	case stream.Away:
		return false, cause
	case stream.Finished:
		return true, nil
	case stream.Limit:
		return true, fmt.Errorf("%w: %s", ErrLimit, reason)
	case stream.BadInput:
		return true, usage.Errorf("the master says: %s", reason)
	}
	return true, fmt.Errorf("the master says: %s", reason)
}

// dial tries each address at which a master may be.
func (w *Worker) dial(ctx context.Context) (*stream.Conn, error) {
	var tried []string
	var trouble error
	for _, address := range slices.Concat([]string{w.config.Master}, w.member.Masters(), []string{w.address}) {
		if address == "" || slices.Contains(tried, address) {
			continue
		}
		conn, err := stream.Dial(ctx, w.policy, address, w.config.PeerTimeout)
		if err == nil || errors.Is(err, usage.Err) {
			return conn, err
		}
		tried, trouble = append(tried, address), cmp.Or(trouble, err)
	}
	if trouble == nil {
		trouble = w.member.Trouble()
	}
	return nil, trouble
}

// serve works for one master, and returns why the stream ended.
func (w *Worker) serve(ctx context.Context, conn *stream.Conn) error {
	defer w.monitor.Disconnect()
	defer func() { w.member.Follow("", w.address) }()
	defer conn.Close()
	w.monitor.Sent.Add(float64(conn.Tell(stream.Control{Hello: &w.hello})))
	type received struct {
		stream.Message
		err error
	}
	inbox, done := make(chan received), make(chan struct{})
	defer close(done)
	go func() {
		for r := (received{}); r.err == nil; {
			r.Message, r.err = conn.Receive()
			select {
			case inbox <- r:
			case <-done:
				return
			}
		}
	}()

	var assigned bool
	var next request
	for {
		// While the computer has no room for the next request, the stream is not read.
		in, out := inbox, w.computer.requests
		if next.conn == nil || w.failure != nil {
			out = nil
		} else {
			in = nil
		}
		select {
		case out <- next:
			next = request{}
		case r := <-in:
			w.monitor.Received.Add(float64(r.Size))
			if r.err == nil {
				next, r.err = w.take(conn, r.Message, &assigned)
			}
			if errors.Is(r.err, stream.ErrProtocol) {
				leave(conn, stream.Failed, r.err.Error())
			}
			if r.err != nil {
				return r.err
			}
		case w.failure = <-w.computer.failed:
			if assigned {
				w.report(conn)
			}
		case <-ctx.Done():
			leave(conn, stream.Away, "the worker was told to stop")
			return ctx.Err()
		}
	}
}

// take deals with a message from the master, and returns any request that it makes for the computer.
func (w *Worker) take(conn *stream.Conn, m stream.Message, assigned *bool) (request, error) {
	switch {
	case m.Welcome != nil:
		name := m.Welcome.Name
		w.address, w.heard, w.hello.Returning = conn.Peer, time.Now(), true
		conn.Consult(func() bool { return w.member.Dead(name) })
		w.member.Follow(name, conn.Peer)
		w.monitor.Connect(m.Welcome.Held || w.hello.Shard == nil)
		w.config.Log.Info("connected to the master", "address", conn.Peer, "worker", w.hello.Name)
		if m.Welcome.Held && w.hello.Shard != nil {
			w.config.Log.Warn("another worker holds this shard; waiting as its spare", "shard", *w.hello.Shard)
			if w.failure != nil {
				return request{}, &stream.End{Verdict: stream.BadInput} // the job does not need this worker
			}
		}
		return request{}, nil
	case m.Assign != nil && !*assigned:
		shard := m.Assign.Shard
		if _, spare := slices.BinarySearch(w.hello.Standby, shard); !spare && (w.hello.Shard == nil || *w.hello.Shard != shard) {
			return request{}, broken(fmt.Errorf("shard %d is not one that the worker offered", shard))
		}
		// A standby claims the shard from now on, having read it.
		*assigned, w.hello.Shard = true, &shard
		w.monitor.Assign()
		if w.failure != nil {
			w.report(conn)
		}
		return request{conn: conn, assign: m.Assign}, nil
	case m.Frame != nil && *assigned:
		envelope, err := wire.Decode(m.Frame)
		if err != nil {
			return request{}, broken(err)
		}
		return request{conn: conn, envelope: envelope}, nil
	}
	return request{}, broken(errors.New("a message out of turn"))
}

// report stops the whole job with the shard's failure; the master answers by ending the stream.
func (w *Worker) report(conn *stream.Conn) {
	conn.Send(wire.Encode(wire.Envelope{Body: job.Failure(w.failure)}))
}

// leave says why the worker is going, and gives the master a moment to hear it.
func leave(conn *stream.Conn, verdict stream.Verdict, reason string) {
	conn.End(verdict, reason)
	select {
	case <-conn.Done():
	case <-time.After(lastMessageWait):
	}
}
