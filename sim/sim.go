// Package sim drives a job under a virtual clock. Messages pass through the
// real encoder, so the bytes and the rounding are a cluster's. Time comes from
// the work done, the network and a seeded pattern of delays and faults, never
// from the machine: a run repeats exactly, on any number of cores.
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

// Defaults: a gigabit network in one building, and one core for each machine.
const (
	DefaultWorkers   = 8
	defaultLatency   = 250 * time.Microsecond
	defaultBandwidth = 125e6
	// workTime is the time of one unit of shard.Shard.Work.
	workTime = time.Nanosecond
	// horizon is where the virtual clock ends, well before it would overflow.
	horizon = 100 * 365 * 24 * time.Hour
)

// World is the simulated cluster. Zero values mean the defaults.
type World struct {
	Delay Delay
	// Latency is one way; Bandwidth is in bytes a second on each worker's link.
	Latency   time.Duration
	Bandwidth float64
	// Faults is how many faults to inject, drawn from the job's seed. A job may
	// end before they have all happened.
	Faults int
	// Watch, if set, is called whenever the master has acted. It takes no virtual time.
	Watch func(now time.Duration, m *job.Master)
}

// WithDefaults fills in what the user left unsaid.
func (w World) WithDefaults() World {
	w.Latency, w.Bandwidth = cmp.Or(w.Latency, defaultLatency), cmp.Or(w.Bandwidth, defaultBandwidth)
	return w
}

// Check refuses a world that cannot be simulated.
func (w World) Check() error {
	switch {
	case w.Latency < 0 || w.Latency > time.Hour:
		return usage.Errorf("--latency is %v; give a time up to an hour, such as 2ms", w.Latency)
	case w.Bandwidth != 0 && !(w.Bandwidth >= 1):
		return usage.Errorf("--bandwidth is too small; give megabits a second, such as 1000")
	case w.Faults < 0:
		return usage.Errorf("--faults is %d; give a number, zero or more", w.Faults)
	}
	return nil
}

// link is a worker and its connection.
type link struct {
	table  *data.Table
	worker *job.Worker
	pace   pace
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

// Run trains on the shards, one worker each. Cancelling ctx ends the job as interrupted.
func Run(ctx context.Context, config job.Config, world World, shards []*data.Table) (*job.Result, error) {
	began := time.Now()
	if err := world.Check(); err != nil {
		return nil, err
	}
	world = world.WithDefaults()
	config.Driver, config.Shards = job.Sim, len(shards)
	s := &simulation{World: world, config: config, links: make([]link, len(shards))}
	defer s.running.Wait()
	var err error
	s.master, err = job.NewMaster(config)
	if err != nil {
		return nil, err
	}
	for i, table := range shards {
		s.links[i] = link{table: table, worker: job.NewWorker(table, 1), pace: pace{world.Delay, i, rand.New(rand.NewPCG(config.Seed, uint64(i)+1<<32)), 0}}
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
	if s.Watch != nil {
		s.Watch(s.busy, m)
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
	factor, fixed := l.pace.next(setup)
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
