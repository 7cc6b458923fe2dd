package transport

import (
	"log/slog"
	"sync"
	"time"

	"github.com/spyglass/spyglass/internal/cluster/checkpoint"
	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/job"
)

// restFactor times a save's own duration passes before the next, so that a
// large model or a slow disk costs a tenth of a core at most.
const restFactor = 10

// saver writes checkpoints off the master's loop, one at a time. A nil saver writes none.
type saver struct {
	store    *checkpoint.Store
	interval time.Duration
	log      *slog.Logger
	writing  sync.WaitGroup

	mu   sync.Mutex
	busy bool
	next time.Time
	// updates is the job's count of replies at the last save.
	updates int64
	failing bool
	record  monitor.Checkpoints
}

func openSaver(dir string, interval time.Duration, log *slog.Logger) (*saver, *checkpoint.State, error) {
	if dir == "" {
		return nil, nil, nil
	}
	store, state, err := checkpoint.Open(dir, log)
	if err != nil {
		return nil, nil, err
	}
	s := &saver{store: store, interval: interval, log: log}
	if state != nil {
		s.updates = state.Job.Updates
	}
	return s, state, nil
}

// due reports whether there is something new to save, and it is time to.
func (s *saver) due(p job.Progress) bool {
	if s == nil {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return p.Certified && p.Updates != s.updates && !s.busy && time.Now().After(s.next)
}

// start takes the state and saves it in the background.
func (s *saver) start(take func() *checkpoint.State) {
	began := time.Now()
	state := take()
	s.mu.Lock()
	s.busy = true
	s.mu.Unlock()
	s.writing.Go(func() { s.save(state, began) })
}

// finish saves the last state. A job that never saw all its shards leaves none:
// there is nothing to resume, and the next run may need other flags.
func (s *saver) finish(state *checkpoint.State) {
	if s != nil && state.Job.Fingerprints[0] != "" {
		s.writing.Wait()
		s.failing = false // so that a failure is reported again
		s.save(state, time.Now())
	}
}

func (s *saver) save(state *checkpoint.State, began time.Time) {
	err := s.store.Save(state)
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case err != nil && !s.failing:
		s.log.Error("cannot write a checkpoint; the earlier ones are kept", "reason", err)
	case err == nil && s.failing:
		s.log.Info("checkpoints are being written again")
	}
	s.failing = err != nil
	if s.failing {
		s.record.Failures++
	} else {
		s.record.Saved++
		s.record.Last, s.updates = time.Now(), state.Job.Updates
	}
	s.busy, s.next = false, began.Add(max(s.interval, restFactor*time.Since(began)))
}

// status returns nil if checkpoints are off.
func (s *saver) status() *monitor.Checkpoints {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return new(s.record)
}

func (s *saver) close() {
	if s != nil {
		s.writing.Wait()
		s.store.Close()
	}
}
