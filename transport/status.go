package transport

import (
	"time"

	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/job"
)

// pendingFor returns how long the worker has been working on its oldest unanswered message.
func pendingFor(w job.WorkerState, now time.Duration) time.Duration {
	if len(w.Pending) == 0 {
		return 0
	}
	return now - max(w.Pending[0], w.LastReply)
}

// publishStatus gives the monitor the master's present state.
func (m *Master) publishStatus() {
	now := m.now()
	s := &monitor.Status{Progress: m.job.Progress(), Method: m.job.Method(), Phase: monitor.Training, Members: m.member.Size(), Checkpoints: m.checkpointer.status()}
	s.Time = now
	s.Warnings = m.job.Warnings()
	for shard, w := range m.job.Workers() {
		state := m.shards[shard]
		row := monitor.Shard{State: monitor.Missing, For: now - state.unassignedSince, Updates: w.Updates, Turnaround: w.Turnaround, Losses: state.losses}
		if p := state.owner; p == nil {
			s.Phase = monitor.Waiting
		} else {
			row.Peer = monitor.Peer{Name: p.Name, Address: p.conn.Peer}
			row.For = pendingFor(w, now)
			switch {
			case p.reading():
				row.State = monitor.Loading
				row.For = now - p.askedAt
			case len(w.Pending) == 0:
				row.State = monitor.Idle
			default:
				row.State = monitor.Working
			}
		}
		if v := state.inventory; v != nil {
			row.Data = &monitor.Data{Rows: v.Rows, Features: v.Features, Files: v.FileNames()}
		}
		s.Shards = append(s.Shards, row)
	}
	for _, p := range m.spares {
		s.Spares = append(s.Spares, monitor.Spare{Peer: monitor.Peer{Name: p.Name, Address: p.conn.Peer}, Shard: p.Shard})
	}
	if m.end != nil {
		s.Phase = monitor.Ended
		s.Reason = m.end.Reason
	}
	m.monitor.Publish(s)
}
