package transport

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

// rejectionReason returns why a worker cannot be part of this job, or "".
func (m *Master) rejectionReason(h *stream.Hello) string {
	switch shards := len(m.shards); {
	case h.Version != wire.Version:
		return fmt.Sprintf("the worker speaks protocol version %d and the master version %d; run the same release on both", h.Version, wire.Version)
	case h.Job != m.config.Job:
		return fmt.Sprintf("the worker is of job %q and the master of job %q; check Node.Job and the address", stream.Truncate(h.Job, maxNameLength), m.config.Job)
	case h.Name == "" || stream.Truncate(h.Name, maxNameLength) != h.Name:
		return fmt.Sprintf("a worker's name must have 1 to %d characters", maxNameLength)
	case h.Shard != nil && (*h.Shard < 0 || *h.Shard >= shards):
		return fmt.Sprintf("WorkerConfig.Shard is %d, but the job has %d shards; give a number from 0 to %d", *h.Shard, shards, shards-1)
	case h.Shard == nil && !slices.ContainsFunc(h.Standby, func(shard int) bool { return 0 <= shard && shard < shards }):
		return fmt.Sprintf("the standby has the file of none of the shards 0 to %d; check where it reads its data", shards-1)
	}
	return ""
}

// admit answers a worker's first message. An acceptable worker gets the shard that it
// claims if that is free, and otherwise becomes a spare.
func (m *Master) admit(p *peer, h *stream.Hello) {
	if reason := m.rejectionReason(h); reason != "" {
		m.config.Log.Warn("refused a worker", "address", p.conn.Peer, "reason", reason)
		p.dropped = true
		p.conn.End(stream.BadInput, reason)
		return
	}
	if old := m.peersByName[h.Name]; old != nil {
		m.drop(old, errors.New("it reconnected"))
	}
	slices.Sort(h.Standby)
	p.Hello = h
	m.peersByName[h.Name] = p
	if !h.Returning {
		m.sawNewWorker = true
	}
	delete(m.silent, h.Name)
	if m.end != nil {
		m.sendEnd(p)
		return
	}
	p.conn.SetFailureDetector(func() bool { return m.member.Dead(h.Name) })
	held := h.Shard != nil && m.shards[*h.Shard].owner != nil
	m.job.Count(0, p.conn.SendControl(stream.Control{Welcome: &stream.Welcome{Name: m.name, Held: held}}))
	m.spares = append(m.spares, p)
	switch {
	case held:
		m.config.Log.Warn("a second worker claims a shard, and waits as its spare", "shard", *h.Shard, "worker", h.Name, "holder", m.shards[*h.Shard].owner.Name)
	case h.Shard != nil:
		m.assign(p, *h.Shard)
	default:
		m.config.Log.Info("a standby joined", "worker", h.Name, "address", p.conn.Peer)
	}
}
