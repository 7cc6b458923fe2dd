package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/gossip"
	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/cluster/stream"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/job"
)

// reportTimeout is how long a worker that knows its shard to be bad looks for a
// master to tell. It is short because a person may be watching that worker.
const reportTimeout = 10 * time.Second

// ErrLimit is matched by a worker's error when the job stopped short of its tolerance.
var ErrLimit = errors.New("the master stopped the job")

// WorkerConfig says how to run a worker.
type WorkerConfig struct {
	Node
	// Master is the master's address. It may be empty if Join is not.
	Master string
	// Shard is the shard to claim. Nil makes the worker a standby for every shard in Source.
	Shard   *int
	Source  Source
	Threads int
	// MasterTimeout is how long to go on without a master; zero is for ever.
	MasterTimeout time.Duration
}

type worker struct {
	config  WorkerConfig
	hello   stream.Hello
	member  *gossip.Member
	monitor *monitor.Worker
	holder  *holder
	// address is that of the master last heard from, and heard is when.
	address string
	heard   time.Time
	// failure is what is wrong with the shard, once that is known.
	failure error
}

// RunWorker serves masters, one after another, until one says that the job has
// ended. It returns nil only if the job has finished.
func RunWorker(ctx context.Context, c WorkerConfig) (err error) {
	w := &worker{config: c, hello: stream.Hello{Version: wire.Version, Job: c.Job, Name: newName(), Shard: c.Shard}, monitor: monitor.NewWorker()}
	if c.Master != "" {
		if err := c.CheckPeer("--master", c.Master); err != nil {
			return err
		}
	}
	if c.Shard == nil {
		w.hello.Standby, err = c.Source.shards()
		if err != nil {
			return err
		}
	} else {
		_, w.failure = c.Source.files(*c.Shard)
	}
	if w.failure != nil {
		c.Log.Error("cannot read the shard; telling the master, if there is one", "reason", w.failure)
	}
	if c.Listen != "" || len(c.Join) > 0 {
		c.Listen = cmp.Or(c.Listen, "127.0.0.1:0")
		w.member, err = c.gossip(w.hello.Name, false)
		if err != nil {
			return err
		}
		defer w.member.Close()
		go w.member.Mux.Serve()
		c.Log.Info("gossiping", "address", w.member.Address())
	}
	if err := w.monitor.Serve(c.Monitor, c.Policy, c.Log); err != nil {
		return err
	}
	defer w.monitor.Close()

	holding, stop := context.WithCancel(ctx)
	defer stop()
	w.holder = &holder{config: c, monitor: w.monitor, orders: make(chan order, 64), failed: make(chan error, 1)}
	go w.holder.run(holding)
	err = w.run(ctx)
	switch {
	case ctx.Err() != nil && err != nil:
		return ctx.Err()
	case w.failure != nil && !w.hello.Returning && errors.Is(err, usage.Err):
		return errors.Join(err, w.failure) // a refusal, such as of --shard, may explain the failure
	}
	return cmp.Or(w.failure, err)
}

// run calls masters until the job ends or none answers in time.
func (w *worker) run(ctx context.Context) error {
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
			return fmt.Errorf("gave up after %v without a master (%w); start the master, check the address, or raise --master-timeout", limit, trouble)
		case time.Now().After(reminder):
			w.config.Log.Info("waiting for the master", "reason", trouble)
			reminder = time.Now().Add(remindEvery)
		}
		select {
		case <-time.After(pause/2 + rand.N(pause/2)): // workers that lost a master together do not call together
		case w.failure = <-w.holder.failed:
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
func (w *worker) dial(ctx context.Context) (*stream.Conn, error) {
	var tried []string
	var trouble error
	for _, address := range slices.Concat([]string{w.config.Master}, w.member.Masters(), []string{w.address}) {
		if address == "" || slices.Contains(tried, address) {
			continue
		}
		conn, err := stream.Dial(ctx, w.config.Policy, address, w.config.PeerTimeout)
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
func (w *worker) serve(ctx context.Context, conn *stream.Conn) error {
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
	var next order
	for {
		// While the holder has no room for the next order, the stream is not read.
		in, out := inbox, w.holder.orders
		if next.conn == nil || w.failure != nil {
			out = nil
		} else {
			in = nil
		}
		select {
		case out <- next:
			next = order{}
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
		case w.failure = <-w.holder.failed:
			if assigned {
				w.report(conn)
			}
		case <-ctx.Done():
			leave(conn, stream.Away, "the worker was told to stop")
			return ctx.Err()
		}
	}
}

// take deals with a message from the master, and returns any order that it makes for the holder.
func (w *worker) take(conn *stream.Conn, m stream.Message, assigned *bool) (order, error) {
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
				return order{}, &stream.End{Verdict: stream.BadInput} // the job does not need this worker
			}
		}
		return order{}, nil
	case m.Assign != nil && !*assigned:
		shard := m.Assign.Shard
		if _, spare := slices.BinarySearch(w.hello.Standby, shard); !spare && (w.hello.Shard == nil || *w.hello.Shard != shard) {
			return order{}, broken(fmt.Errorf("shard %d is not one that the worker offered", shard))
		}
		// A standby claims the shard from now on, having read it.
		*assigned, w.hello.Shard = true, &shard
		w.monitor.Assign()
		if w.failure != nil {
			w.report(conn)
		}
		return order{conn: conn, assign: m.Assign}, nil
	case m.Frame != nil && *assigned:
		envelope, err := wire.Decode(m.Frame)
		if err != nil {
			return order{}, broken(err)
		}
		return order{conn: conn, envelope: envelope}, nil
	}
	return order{}, broken(errors.New("a message out of turn"))
}

// report stops the whole job with the shard's failure; the master answers by ending the stream.
func (w *worker) report(conn *stream.Conn) {
	conn.Send(wire.Encode(wire.Envelope{Body: job.Failure(w.failure)}))
}

// leave says why the worker is going, and gives the master a moment to hear it.
func leave(conn *stream.Conn, verdict stream.Verdict, reason string) {
	conn.End(verdict, reason)
	select {
	case <-conn.Done():
	case <-time.After(farewell):
	}
}
