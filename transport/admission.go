package transport

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

// rejection returns why a worker cannot be part of this job, or nil.
func (m *Master) rejection(h *stream.Hello) *stream.End {
	end := &stream.End{Code: stream.BadInput}
	switch shards := len(m.shards); {
	case h.Job != m.config.Job:
		end.Misfit = stream.OtherJobName
		end.Reason = fmt.Sprintf("the worker is of job %q and the master of job %q; check Node.Job and the address", stream.Truncate(h.Job, maxNameLength), m.config.Job)
	case h.Version != wire.Version:
		end.Reason = fmt.Sprintf("the worker speaks protocol version %d and the master version %d; run the same release on both", h.Version, wire.Version)
	case h.Name == "" || stream.Truncate(h.Name, maxNameLength) != h.Name:
		end.Reason = fmt.Sprintf("a worker's name must have 1 to %d characters", maxNameLength)
	case h.Shard != nil && (*h.Shard < 0 || *h.Shard >= shards):
		end.Misfit = stream.NoSuchShard
		end.Reason = fmt.Sprintf("WorkerConfig.Shard is %d, but the job has %d shards; give a number from 0 to %d", *h.Shard, shards, shards-1)
	case h.Shard == nil && !slices.ContainsFunc(h.Standby, func(shard int) bool { return 0 <= shard && shard < shards }):
		end.Misfit = stream.NoSuchShard
		end.Reason = fmt.Sprintf("the standby has the file of none of the shards 0 to %d; check where it reads its data", shards-1)
	default:
		return nil
	}
	return end
}

// reject ends the stream of a worker that cannot be part of this job. One that is
// looking for its own master calls again and again, so it is logged only once.
func (m *Master) reject(p *peer, h *stream.Hello, end stream.End) {
	const maxRemembered = 10_000 // bounds the memory
	name := stream.Truncate(h.Name, maxNameLength)
	if !m.rejected[name] {
		m.config.Log.Warn("refused a worker", "address", p.conn.Peer, "reason", end.Reason)
	}
	if len(m.rejected) == maxRemembered {
		clear(m.rejected)
	}
	m.rejected[name] = true
	p.dropped = true
	p.conn.End(end)
}

// admit answers a worker's first message. An acceptable worker gets the shard that it
// claims if that is free, and otherwise becomes a spare.
func (m *Master) admit(p *peer, h *stream.Hello) {
	if end := m.rejection(h); end != nil {
		m.reject(p, h, *end)
		return
	}
	if old := m.peersByName[h.Name]; old != nil {
		m.drop(old, errors.New("it reconnected"))
	}
	slices.Sort(h.Standby)
	p.Hello = h
	m.peersByName[h.Name] = p
	if !h.Returning() {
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
		m.askToRead(p, stream.Control{Verify: m.assignment(*h.Shard)})
	case h.Shard != nil:
		m.assign(p, *h.Shard)
	default:
		m.config.Log.Info("a standby joined", "worker", h.Name, "address", p.conn.Peer)
	}
}
