// Package sim is a simulated cluster under a virtual clock. Describe one with a
// [World], and give that to spyglass.SimulateIn.
//
// Messages pass through the real encoder, so the bytes and the rounding are a
// cluster's. Time comes from the work done, the network, and a seeded pattern of
// delays and faults. It never comes from the machine, so a run repeats exactly, on
// any number of cores.
package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/job"
)

// The defaults are a gigabit network in one building.
const (
	DefaultLatency   = 250 * time.Microsecond
	DefaultBandwidth = 125e6
)

const (
	defaultWorkers = 8
	// workTime is the time of one unit of shard.Shard.Work: each machine has one core.
	workTime = time.Nanosecond
	// horizon is where the virtual clock ends, well before it would overflow.
	horizon = 100 * 365 * 24 * time.Hour
	// Random streams are numbered from these, for each worker's delays and for the faults.
	delayStreams, faultStream = 1 << 32, 1 << 48
)

// World is a simulated cluster. The zero World has no delays and no faults.
type World struct {
	Delay Delay
	// Latency is one way; zero means DefaultLatency.
	Latency time.Duration
	// Bandwidth is in bytes a second on each worker's link; zero means DefaultBandwidth.
	Bandwidth float64
	// Faults is how many crashes of workers, partitions and restarts of the master to
	// inject. They are drawn from the job's seed. A job may end before all have happened.
	Faults int
}

// Workers returns the number of workers to use unless the options give one: as
// many as a replayed trace has, or else 8.
func (w World) Workers() int { return cmp.Or(len(w.Delay.recorded), defaultWorkers) }

// Check refuses a world that cannot be simulated.
func (w World) Check() error {
	switch {
	case w.Latency < 0 || w.Latency > time.Hour:
		return usage.Errorf("World.Latency is %v; give a time up to an hour, such as 2ms", w.Latency)
	case w.Bandwidth != 0 && !(w.Bandwidth >= 1):
		return usage.Errorf("World.Bandwidth is too small; give at least one byte a second")
	case w.Faults < 0:
		return usage.Errorf("World.Faults is %d; give a number, zero or more", w.Faults)
	}
	return w.Delay.err
}

// link is a worker and its connection.
type link struct {
	table  *data.Table
	worker *job.Worker
	delays delayStream
	// session counts the connections; what belongs to an earlier one is lost.
	session int
	down    bool
	// last is closed when the worker has handled all that it was sent.
	last chan struct{}
	// The last message sent began at began, freed the worker at free, and its reply arrives at arrives.
	began, free, arrives time.Duration
}

type simulation struct {
	World
	config  job.Config
	master  *job.Master
	links   []link
	queue   queue
	now     time.Duration
	busy    time.Duration // until when the master is computing
	work    int64         // the master's, as last seen
	alarm   time.Duration // the last Tick arranged
	faults  faults
	running sync.WaitGroup
}

// Drive is how spyglass.SimulateIn runs a job, with a worker for each shard. Its types are internal.
func (w World) Drive(ctx context.Context, config job.Config, shards []*data.Table) (*job.Result, error) {
	began := time.Now()
	if err := w.Check(); err != nil {
		return nil, err
	}
	w.Latency, w.Bandwidth = cmp.Or(w.Latency, DefaultLatency), cmp.Or(w.Bandwidth, DefaultBandwidth)
	config.Driver, config.Shards = job.Sim, len(shards)
	s := &simulation{World: w, config: config, links: make([]link, len(shards))}
	defer s.running.Wait()
	var err error
	s.master, err = job.NewMaster(config)
	if err != nil {
		return nil, err
	}
	for i, table := range shards {
		s.links[i] = link{table: table, worker: job.NewWorker(table, 1), delays: delayStream{w.Delay, i, rand.New(rand.NewPCG(config.Seed, delayStreams+uint64(i))), 0}}
		s.master.Join(0, i)
	}
	s.planFaults()
	s.acted()
	for s.master == nil || !s.master.Done() {
		if s.queue.Len() == 0 {
			return nil, errors.New("the simulation stalled with nothing in flight")
		}
		e := s.queue.next()
		s.now = e.at
		if s.master != nil && ctx.Err() != nil {
			s.master.Stop(s.clock(), engine.Interrupted)
		} else if s.master != nil && s.now > horizon {
			s.master.Stop(s.clock(), engine.Limit)
		} else if err := e.do(); err != nil {
			return nil, err
		}
	}
	result, err := s.master.Result()
	if err == nil {
		result.Seconds, result.VirtualSeconds = time.Since(began).Seconds(), s.clock().Seconds()
	}
	return result, err
}

// clock returns when the master can take what has just reached it.
func (s *simulation) clock() time.Duration { return max(s.now, s.busy) }

// acted charges the master for its work, and carries out what it asked for.
func (s *simulation) acted() {
	m := s.master
	s.busy, s.work = s.clock()+time.Duration(m.Work()-s.work)*workTime, m.Work()
	var body wire.Message
	var frame []byte
	for _, out := range m.Flush() {
		if out.Body != body {
			body, frame = out.Body, wire.Encode(out.Envelope)
		}
		m.Count(0, len(frame))
		s.send(out.Shard, frame, wire.IsSetup(body))
	}
	if deadline := m.Deadline(); deadline != 0 && deadline != s.alarm {
		s.alarm = deadline
		s.queue.add(max(deadline, s.now), func() error {
			if s.master == m && s.alarm == deadline {
				s.alarm = 0
				m.Tick(s.clock())
				s.acted()
			}
			return nil
		})
	}
	if s.config.Watch != nil {
		s.config.Watch(s.busy, m)
	}
}

// handled is a worker's answer to one frame.
type handled struct {
	reply wire.Envelope // as the master decodes it; no Body if there is none
	bytes int
	work  int64
	err   error
}

func handle(worker *job.Worker, frame []byte) (h handled) {
	var e wire.Envelope
	e, h.err = wire.Decode(frame)
	if h.err != nil {
		return h
	}
	before := worker.Work()
	e = worker.Handle(e)
	h.work = worker.Work() - before
	if e.Body != nil {
		frame = wire.Encode(e)
		h.bytes = len(frame)
		h.reply, h.err = wire.Decode(frame)
	}
	return h
}

// send gives a worker a frame. What the worker answers does not depend on the
// time, so it starts at once on a goroutine, and the simulation waits for it
// only when the reply could first arrive.
func (s *simulation) send(shard int, frame []byte, setup bool) {
	l := &s.links[shard]
	if l.down {
		return
	}
	var h handled
	worker, previous, done, session := l.worker, l.last, make(chan struct{}), l.session
	l.last = done
	s.running.Go(func() {
		defer close(done)
		if previous != nil {
			<-previous
		}
		h = handle(worker, frame)
	})
	factor, fixed := l.delays.next(setup)
	stretch := func(d float64) time.Duration { return time.Duration(min(factor*d, float64(horizon))) }
	sent, travel := s.busy, stretch(float64(2*s.Latency))
	if fixed != 0 {
		travel = 0 // a recorded turnaround includes it
	}
	l.began = max(l.began, sent+travel)
	s.queue.add(l.began, func() error {
		<-done
		if l.session != session {
			return nil
		}
		if h.err != nil {
			return fmt.Errorf("shard %d: %w", shard, h.err)
		}
		occupied := cmp.Or(fixed, stretch(float64(time.Duration(h.work)*workTime)+float64(len(frame)+h.bytes)/s.Bandwidth*1e9))
		l.free = min(max(l.free, sent)+occupied, horizon)
		l.arrives = max(l.arrives, l.free+travel, s.now)
		if h.reply.Body != nil {
			s.queue.add(l.arrives, func() error { return s.deliver(shard, session, h) })
		}
		return nil
	})
}

func (s *simulation) deliver(shard, session int, h handled) error {
	if s.links[shard].session != session {
		return nil
	}
	s.master.Count(h.bytes, 0)
	if err := s.master.Receive(s.clock(), shard, h.reply); err != nil {
		return fmt.Errorf("shard %d: %w", shard, err)
	}
	s.acted()
	return s.maybeFault()
}
