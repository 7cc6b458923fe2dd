package monitor

import (
	"time"

	"github.com/spyglass/spyglass/internal/job"
)

// Phase is what a job is doing.
type Phase string

// The phases.
const (
	Waiting  Phase = "waiting" // for a shard's worker
	Training Phase = "training"
	Ended    Phase = "ended"
)

// State is what a shard's worker is doing.
type State string

// The states.
const (
	Missing State = "missing"
	Loading State = "loading" // it has yet to read its shard
	Working State = "working"
	Idle    State = "idle"
)

// Status is a master's state at one moment. Once published it must not change.
type Status struct {
	job.Progress
	Method string
	Phase  Phase
	// Reason is how the job ended.
	Reason   string
	Warnings []string
	Shards   []Shard
	Spares   []Spare
	// Members counts the members of the gossip group, the master included.
	Members int
	// Checkpoints is nil if the job keeps none.
	Checkpoints *Checkpoints
}

// Peer is a worker, under the name that it gave for itself.
type Peer struct{ Name, Address string }

// Shard is a shard and the worker that holds it.
type Shard struct {
	Peer
	State State
	// For is how long the worker has been missing or reading, or has had a reply outstanding.
	For        time.Duration
	Updates    int64
	Turnaround time.Duration
	// Losses counts the times that the shard lost its worker.
	Losses int
	// Data is nil until a worker has read the shard.
	Data *Data
}

// Data is what a shard holds.
type Data struct {
	Rows, Features int
	Files          string
}

// Spare is a worker that waits for a shard: the one it claims, or else any.
type Spare struct {
	Peer
	Shard *int
}

// Checkpoints counts this master's checkpoints.
type Checkpoints struct {
	Saved, Failures int
	Last            time.Time
}

// Alive returns the number of shards that have a worker.
func (s *Status) Alive() (n int) {
	for _, shard := range s.Shards {
		if shard.State != Missing {
			n++
		}
	}
	return n
}

// Rows returns the number of rows in the shards that have been read.
func (s *Status) Rows() (n int) {
	for _, shard := range s.Shards {
		if shard.Data != nil {
			n += shard.Data.Rows
		}
	}
	return n
}

// CheckpointAge returns the time since the last checkpoint, or since the start if there has been none.
func (s *Status) CheckpointAge() time.Duration {
	if s.Checkpoints.Saved == 0 {
		return s.Time
	}
	return time.Since(s.Checkpoints.Last)
}
