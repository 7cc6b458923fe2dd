package transport

import (
	"errors"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/cluster/shards"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

// noShard is the shard of a peer that holds none.
const noShard = -1

// peer is the worker at the other end of one stream.
type peer struct {
	conn          *stream.Conn
	*stream.Hello // nil until the worker has been admitted
	shard         int
	// asked says that it has been told to read a shard, and askedAt when.
	asked   bool
	askedAt time.Duration
	// inventory is what it has read, or nil until it says so.
	inventory *shards.Inventory
	// dropped says that the master has ended the stream, and ignores any further events from it.
	dropped bool
}

// shardState says which worker owns a shard. Only the owner's frames reach the job,
// and a worker loses a shard only when its stream ends. So if two workers claim one
// shard, the job never hears from both.
type shardState struct {
	owner *peer
	// inventory is that of the last owner to have read the shard, or nil.
	inventory *shards.Inventory
	// unassignedSince is when the last owner was lost.
	unassignedSince time.Duration
	// earlierWait is the total of the earlier periods without an owner since the last reply.
	// It counts toward JoinTimeout, so a worker that crashes at every start cannot hold the job up for ever.
	earlierWait time.Duration
	// losses counts the times that the shard lost its worker.
	losses int
	// notified says that a worker for the shard has been told how the job ended.
	notified bool
}

// assignments says who holds each shard and who waits for one.
type assignments struct {
	shards      []shardState
	spares      []*peer // in order of arrival
	peersByName map[string]*peer
	// silent holds the names of workers that were dropped for silence. They may still be running, and reconnect.
	silent map[string]bool
	// rejected holds the names of workers that were refused.
	rejected map[string]bool
	// sawNewWorker says that a worker has joined that was never connected to a master before.
	sawNewWorker bool
}

func newAssignments(shards int) assignments {
	return assignments{shards: make([]shardState, shards), peersByName: map[string]*peer{}, silent: map[string]bool{}, rejected: map[string]bool{}}
}

// unassigned returns the shards that have no worker.
func (a *assignments) unassigned() (shards []int) {
	for shard, s := range a.shards {
		if s.owner == nil {
			shards = append(shards, shard)
		}
	}
	return shards
}

// unread returns the shards whose workers are still reading them.
func (a *assignments) unread() (shards []int) {
	for shard, s := range a.shards {
		if s.owner.reading() {
			shards = append(shards, shard)
		}
	}
	return shards
}

// assign gives an unassigned shard to a spare.
func (m *Master) assign(p *peer, shard int) {
	s := &m.shards[shard]
	m.spares = slices.DeleteFunc(m.spares, func(other *peer) bool { return other == p })
	s.owner = p
	s.earlierWait += m.now() - s.unassignedSince
	p.shard = shard
	m.askToRead(p, stream.Control{Assign: m.assignment(shard)})
	what := "a worker joined"
	if !p.claims(shard) {
		what = "a standby took over"
	}
	m.config.Log.Info(what, "shard", shard, "worker", p.Name, "address", p.conn.Peer)
	if p.inventory != nil {
		m.refuse(m.join(p))
	}
}

func (m *Master) assignment(shard int) *stream.Assign {
	return &stream.Assign{Shard: shard, Shards: len(m.shards), Input: m.input}
}

// askToRead sends an Assign or a Verify.
func (m *Master) askToRead(p *peer, request stream.Control) {
	if !p.asked {
		p.asked, p.askedAt = true, m.now()
	}
	m.job.Count(0, p.conn.SendControl(request))
}

// reading reports whether the worker has been told to read a shard, and has yet to finish.
func (p *peer) reading() bool { return p != nil && p.asked && p.inventory == nil }

func (p *peer) claims(shard int) bool { return p.Shard != nil && *p.Shard == shard }

// drop ends a peer's stream, and gives its shard to any other worker that claims it.
func (m *Master) drop(p *peer, cause error) {
	p.dropped = true
	if errors.Is(cause, stream.ErrProtocol) {
		m.config.Log.Warn("ending a stream", "address", p.conn.Peer, "reason", cause)
		p.conn.End(stream.End{Code: stream.Failed, Reason: cause.Error()})
	} else {
		p.conn.Close()
	}
	if p.Hello == nil {
		return
	}
	delete(m.peersByName, p.Name)
	if m.end != nil {
		return
	}
	if errors.Is(cause, stream.ErrSilent) {
		m.silent[p.Name] = true
	}
	if p.shard == noShard {
		m.spares = slices.DeleteFunc(m.spares, func(other *peer) bool { return other == p })
		m.config.Log.Info("a spare left", "worker", p.Name, "reason", cause)
		return
	}
	s := &m.shards[p.shard]
	s.owner = nil
	s.unassignedSince = m.now()
	s.losses++
	m.job.Leave(m.now(), p.shard)
	m.config.Log.Warn("lost a worker; waiting for its shard", "shard", p.shard, "worker", p.Name, "reason", cause)
	if k := slices.IndexFunc(m.spares, func(spare *peer) bool { return spare.claims(p.shard) }); k >= 0 {
		m.assign(m.spares[k], p.shard)
	}
}

// assignStandbys gives standbys the shards that have been without a worker for TakeoverDelay.
func (m *Master) assignStandbys() {
	for _, shard := range m.unassigned() {
		k := slices.IndexFunc(m.spares, func(p *peer) bool {
			_, can := slices.BinarySearch(p.Standby, shard)
			return can
		})
		if k >= 0 && m.now()-m.shards[shard].unassignedSince >= m.config.TakeoverDelay {
			m.assign(m.spares[k], shard)
		}
	}
}
