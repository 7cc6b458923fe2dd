package transport

import (
	"time"

	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/job"
)

// owed returns for how long the worker has been on the oldest message that it has yet to answer.
func owed(w job.WorkerState, now time.Duration) time.Duration {
	if len(w.Pending) == 0 {
		return 0
	}
	return now - max(w.Pending[0], w.LastReply)
}

// publish gives the monitor the master's present state.
func (m *Master) publish() {
	now := m.now()
	s := &monitor.Status{Progress: m.job.Progress(), Method: m.job.Method(), Phase: monitor.Training, Members: m.member.Size(), Checkpoints: m.saver.status()}
	s.Time = now
	for shard, w := range m.job.Workers() {
		seat := m.seats[shard]
		row := monitor.Shard{State: monitor.Missing, For: now - seat.vacated, Updates: w.Updates, Turnaround: w.Turnaround, Losses: seat.losses}
		if p := seat.owner; p == nil {
			s.Phase = monitor.Waiting
		} else {
			row.Peer, row.For = monitor.Peer{Name: p.Name, Address: p.conn.Peer}, owed(w, now)
			switch {
			case len(w.Pending) == 0:
				row.State = monitor.Idle
			case p.replied:
				row.State = monitor.Working
			default:
				row.State = monitor.Loading
			}
		}
		s.Shards = append(s.Shards, row)
	}
	for _, p := range m.spares {
		s.Spares = append(s.Spares, monitor.Spare{Peer: monitor.Peer{Name: p.Name, Address: p.conn.Peer}, Shard: p.Shard})
	}
	if m.ending != nil {
		s.Phase, s.Reason = monitor.Ended, m.ending.Reason
	}
	m.monitor.Publish(s)
}
