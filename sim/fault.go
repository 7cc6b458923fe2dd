package sim

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/spyglass/spyglass/internal/job"
)

const (
	// The next fault comes within this many replies for each worker, on average half of
	// that, so that even a short run meets several.
	repliesPerFault = 12
	// A checkpoint is taken after this many replies for each worker, so a restarted master loses some work.
	repliesPerCheckpoint = 3
	// Detecting a loss, and recovering from it, each take this many latencies on average:
	// long enough for the other workers to go through several rounds.
	outageLatencies = 40
)

// The kinds of fault, which are equally likely.
const (
	workerCrash = iota
	networkPartition
	masterRestart
	faultKinds
)

// faults injects crashes, partitions and restarts of the master. They are timed
// by the count of replies, so that they fall within a run of any length.
type faults struct {
	random     *rand.Rand
	remaining  int
	replies    int
	next       int // the count of replies at which the next fault happens
	checkpoint []byte
}

func (s *simulation) planFaults() {
	s.faults = faults{random: rand.New(rand.NewPCG(s.config.Seed, faultStream)), remaining: s.Faults}
	s.scheduleFault()
}

func (s *simulation) scheduleFault() {
	f := &s.faults
	f.next = f.replies + 1 + f.random.IntN(repliesPerFault*len(s.links))
}

func (s *simulation) drawOutage() time.Duration {
	return time.Duration(s.faults.random.ExpFloat64() * outageLatencies * float64(s.Latency))
}

func (s *simulation) note(format string, args ...any) {
	if s.config.Observe != nil {
		s.config.Observe(job.Event{Kind: job.Note, Progress: s.master.Progress(), Text: "fault: " + fmt.Sprintf(format, args...)})
	}
}

// maybeFault is called after each reply.
func (s *simulation) maybeFault() (err error) {
	f := &s.faults
	if f.remaining == 0 || s.master.Done() {
		return nil
	}
	f.replies++
	if f.replies%(repliesPerCheckpoint*len(s.links)) == 0 {
		f.checkpoint, err = json.Marshal(s.master.Snapshot())
		if err != nil {
			return err
		}
	}
	if f.replies < f.next {
		return nil
	}
	f.remaining--
	s.scheduleFault()
	shards := f.random.Perm(len(s.links))
	switch f.random.IntN(faultKinds) {
	case workerCrash:
		s.note("worker %d crashes", shards[0])
		s.partition(shards[:1])
		l := &s.links[shards[0]]
		l.worker = job.NewWorker(l.table, 1)
		l.idle = nil
	case networkPartition:
		shards = shards[:1+f.random.IntN(len(shards))]
		s.note("workers %v are cut off", shards)
		s.partition(shards)
	case masterRestart:
		s.note("the master restarts")
		s.restartMaster()
	}
	return nil
}

// disconnect loses whatever is in flight on the link, and returns the new session.
func (s *simulation) disconnect(shard int) int {
	l := &s.links[shard]
	l.session++
	l.down = true
	l.earliestReply, l.busyUntil, l.replyArrives = 0, 0, 0
	return l.session
}

// partition disconnects the shards for a while. The master notices late, or not before they are back.
func (s *simulation) partition(shards []int) {
	noticed := s.now + s.drawOutage()
	restored := s.now + s.drawOutage()
	for _, shard := range shards {
		session := s.disconnect(shard)
		s.queue.add(noticed, func() error {
			if l := &s.links[shard]; l.session == session && l.down {
				s.master.Leave(s.masterNow(), shard)
				s.afterMasterEvent()
			}
			return nil
		})
		s.reconnect(restored, shard, session)
	}
}

func (s *simulation) reconnect(at time.Duration, shard, session int) {
	s.queue.add(at, func() error {
		if l := &s.links[shard]; l.session == session {
			l.down = false
			s.master.Join(s.masterNow(), shard)
			s.afterMasterEvent()
		}
		return nil
	})
}

// restartMaster kills the master. A new one resumes from the last checkpoint, and the workers find it one by one.
func (s *simulation) restartMaster() {
	s.master = nil
	restarted := s.now + s.drawOutage()
	s.queue.add(restarted, func() (err error) {
		config := s.config
		if s.faults.checkpoint != nil {
			config.Resume = new(job.Snapshot)
			if err := json.Unmarshal(s.faults.checkpoint, config.Resume); err != nil {
				return err
			}
		}
		s.chargedWork = 0
		s.scheduledTick = 0
		s.master, err = job.NewMaster(config)
		return err
	})
	for shard := range s.links {
		s.reconnect(restarted+s.drawOutage(), shard, s.disconnect(shard))
	}
}

// warnOnce keeps an observer from hearing a warning again from each restarted master.
func warnOnce(observe func(job.Event)) func(job.Event) {
	if observe == nil {
		return nil
	}
	heard := map[string]bool{}
	return func(e job.Event) {
		if e.Kind == job.Warning {
			if heard[e.Text] {
				return
			}
			heard[e.Text] = true
		}
		observe(e)
	}
}
