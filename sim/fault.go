package sim

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/spyglass/spyglass/internal/job"
)

const (
	// A fault comes within this many replies from each worker.
	repliesPerFault = 12
	// A checkpoint is taken after this many, so a restarted master loses some work.
	repliesPerCheckpoint = 3
	// Noticing a loss, and mending it, each take this many latencies on average.
	outageLatencies = 40
)

// faults injects crashes, partitions and restarts of the master. They are timed
// by the replies heard, so that they fall within a run of any length.
type faults struct {
	random     *rand.Rand
	left       int
	replies    int
	next       int // the count of replies at which the next fault strikes
	checkpoint []byte
}

func (s *simulation) planFaults() {
	s.faults = faults{random: rand.New(rand.NewPCG(s.config.Seed, faultStream)), left: s.Faults}
	s.scheduleFault()
}

func (s *simulation) scheduleFault() {
	f := &s.faults
	f.next = f.replies + 1 + f.random.IntN(repliesPerFault*len(s.links))
}

func (s *simulation) outage() time.Duration {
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
	if f.left == 0 || s.master.Done() {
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
	f.left--
	s.scheduleFault()
	switch shards := f.random.Perm(len(s.links)); f.random.IntN(3) {
	case 0:
		s.note("worker %d crashes", shards[0])
		s.cut(shards[:1])
		l := &s.links[shards[0]]
		l.worker, l.last = job.NewWorker(l.table, 1), nil
	case 1:
		shards = shards[:1+f.random.IntN(len(shards))]
		s.note("workers %v are cut off", shards)
		s.cut(shards)
	default:
		s.note("the master restarts")
		s.restart()
	}
	return nil
}

// disconnect loses whatever is in flight on the link, and returns the new session.
func (s *simulation) disconnect(shard int) int {
	l := &s.links[shard]
	l.session, l.down = l.session+1, true
	l.began, l.free, l.arrives = 0, 0, 0
	return l.session
}

// cut disconnects the shards for a while. The master notices late, or not before they are back.
func (s *simulation) cut(shards []int) {
	noticed, mended := s.now+s.outage(), s.now+s.outage()
	for _, shard := range shards {
		session := s.disconnect(shard)
		s.queue.add(noticed, func() error {
			if l := &s.links[shard]; l.session == session && l.down {
				s.master.Leave(s.clock(), shard)
				s.acted()
			}
			return nil
		})
		s.reconnect(mended, shard, session)
	}
}

func (s *simulation) reconnect(at time.Duration, shard, session int) {
	s.queue.add(at, func() error {
		if l := &s.links[shard]; l.session == session {
			l.down = false
			s.master.Join(s.clock(), shard)
			s.acted()
		}
		return nil
	})
}

// restart kills the master. A new one resumes from the last checkpoint, and the workers find it one by one.
func (s *simulation) restart() {
	s.master = nil
	back := s.now + s.outage()
	s.queue.add(back, func() (err error) {
		config := s.config
		if s.faults.checkpoint != nil {
			config.Resume = new(job.Snapshot)
			if err := json.Unmarshal(s.faults.checkpoint, config.Resume); err != nil {
				return err
			}
		}
		s.work, s.alarm = 0, 0
		s.master, err = job.NewMaster(config)
		return err
	})
	for shard := range s.links {
		s.reconnect(back+s.outage(), shard, s.disconnect(shard))
	}
}
