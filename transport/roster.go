package transport

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

const noShard = -1

// peer is the worker at the other end of one stream.
type peer struct {
	conn          *stream.Conn
	*stream.Hello // nil until it has been welcomed
	shard         int
	replied       bool
	gone          bool
}

// seat is a shard's place. Only its owner's frames reach the job, and a stream
// that loses its seat is ended, so two claimants never both count.
type seat struct {
	owner *peer
	// vacated is when the last owner went. waited totals the earlier vacancies
	// since the last reply, so that a worker that dies whenever it starts runs out of time.
	vacated, waited time.Duration
	losses          int
	// told says that a worker for the shard has been told how the job ended.
	told bool
}

// roster says who holds each shard and who waits for one.
type roster struct {
	seats  []seat
	spares []*peer // in order of arrival
	named  map[string]*peer
	// unheard holds the names of workers that fell silent, and so may come back.
	unheard map[string]bool
	// rerun says that a worker has come that has never seen a master.
	rerun bool
}

func newRoster(shards int) roster {
	return roster{seats: make([]seat, shards), named: map[string]*peer{}, unheard: map[string]bool{}}
}

// vacant returns the shards that have no worker.
func (r *roster) vacant() (shards []int) {
	for shard, s := range r.seats {
		if s.owner == nil {
			shards = append(shards, shard)
		}
	}
	return shards
}

func broken(cause error) error { return fmt.Errorf("%w: %w", stream.ErrProtocol, cause) }

// objection returns why a worker cannot be part of this job, or "".
func (m *Master) objection(h *stream.Hello) string {
	switch shards := len(m.seats); {
	case h.Version != wire.Version:
		return fmt.Sprintf("the worker speaks protocol version %d and the master version %d; run the same release on both", h.Version, wire.Version)
	case h.Job != m.config.Job:
		return fmt.Sprintf("the worker is of job %q and the master of job %q; check Node.Job and the address", stream.Clip(h.Job, maxName), m.config.Job)
	case h.Name == "" || stream.Clip(h.Name, maxName) != h.Name:
		return fmt.Sprintf("a worker's name must have 1 to %d characters", maxName)
	case h.Shard != nil && (*h.Shard < 0 || *h.Shard >= shards):
		return fmt.Sprintf("WorkerConfig.Shard is %d, but the job has %d shards; give a number from 0 to %d", *h.Shard, shards, shards-1)
	case h.Shard == nil && !slices.ContainsFunc(h.Standby, func(shard int) bool { return 0 <= shard && shard < shards }):
		return fmt.Sprintf("the standby has the file of none of the shards 0 to %d; check where it reads its data", shards-1)
	}
	return ""
}

// greet answers a worker's first message.
func (m *Master) greet(p *peer, h *stream.Hello) {
	if reason := m.objection(h); reason != "" {
		m.config.Log.Warn("refused a worker", "address", p.conn.Peer, "reason", reason)
		p.gone = true
		p.conn.End(stream.BadInput, reason)
		return
	}
	if old := m.named[h.Name]; old != nil {
		m.drop(old, errors.New("it called again"))
	}
	slices.Sort(h.Standby)
	p.Hello, m.named[h.Name], m.rerun = h, p, m.rerun || !h.Returning
	delete(m.unheard, h.Name)
	if m.ending != nil {
		m.dismiss(p)
		return
	}
	p.conn.Consult(func() bool { return m.member.Dead(h.Name) })
	held := h.Shard != nil && m.seats[*h.Shard].owner != nil
	m.job.Count(0, p.conn.Tell(stream.Control{Welcome: &stream.Welcome{Name: m.name, Held: held}}))
	m.spares = append(m.spares, p)
	switch {
	case held:
		m.config.Log.Warn("a second worker claims a shard, and waits as its spare", "shard", *h.Shard, "worker", h.Name, "holder", m.seats[*h.Shard].owner.Name)
	case h.Shard != nil:
		m.assign(p, *h.Shard)
	default:
		m.config.Log.Info("a standby joined", "worker", h.Name, "address", p.conn.Peer)
	}
}

// assign gives a vacant shard to a spare.
func (m *Master) assign(p *peer, shard int) {
	s := &m.seats[shard]
	m.spares = slices.DeleteFunc(m.spares, func(other *peer) bool { return other == p })
	s.owner, s.waited, p.shard = p, s.waited+m.now()-s.vacated, shard
	m.job.Count(0, p.conn.Tell(stream.Control{Assign: &stream.Assign{Shard: shard, Input: m.input}}))
	what := "a worker joined"
	if !p.claims(shard) {
		what = "a standby took over"
	}
	m.config.Log.Info(what, "shard", shard, "worker", p.Name, "address", p.conn.Peer)
	m.job.Join(m.now(), shard)
}

func (p *peer) claims(shard int) bool { return p.Shard != nil && *p.Shard == shard }

// drop ends a peer's stream, and gives its shard to any other worker that claims it.
func (m *Master) drop(p *peer, cause error) {
	p.gone = true
	if errors.Is(cause, stream.ErrProtocol) {
		m.config.Log.Warn("ending a stream", "address", p.conn.Peer, "reason", cause)
		p.conn.End(stream.Failed, cause.Error())
	} else {
		p.conn.Close()
	}
	if p.Hello == nil {
		return
	}
	delete(m.named, p.Name)
	if m.ending != nil {
		return
	}
	if errors.Is(cause, stream.ErrSilent) {
		m.unheard[p.Name] = true
	}
	if p.shard == noShard {
		m.spares = slices.DeleteFunc(m.spares, func(other *peer) bool { return other == p })
		m.config.Log.Info("a spare left", "worker", p.Name, "reason", cause)
		return
	}
	s := &m.seats[p.shard]
	s.owner, s.vacated = nil, m.now()
	s.losses++
	m.job.Leave(m.now(), p.shard)
	m.config.Log.Warn("lost a worker; waiting for its shard", "shard", p.shard, "worker", p.Name, "reason", cause)
	if k := slices.IndexFunc(m.spares, func(spare *peer) bool { return spare.claims(p.shard) }); k >= 0 {
		m.assign(m.spares[k], p.shard)
	}
}

// callStandbys fills the seats that have been kept long enough for their own workers.
func (m *Master) callStandbys() {
	for _, shard := range m.vacant() {
		k := slices.IndexFunc(m.spares, func(p *peer) bool {
			_, can := slices.BinarySearch(p.Standby, shard)
			return can
		})
		if k >= 0 && m.now()-m.seats[shard].vacated >= m.config.TakeoverDelay {
			m.assign(m.spares[k], shard)
		}
	}
}

// missingError says that shards were without a worker for too long.
type missingError struct {
	waited time.Duration
	shards []int
	of     int
}

// Error implements error.
func (e *missingError) Error() string {
	workers := "their workers"
	if len(e.shards) == 1 {
		workers = "its worker"
	}
	return fmt.Sprintf("waited %v for %s of %d; start %s, or raise MasterConfig.JoinTimeout", e.waited, nameShards(e.shards), e.of, workers)
}

func (m *Master) overdue() error {
	limit, vacant := m.config.JoinTimeout, m.vacant()
	for _, shard := range vacant {
		if s := m.seats[shard]; limit > 0 && s.waited+m.now()-s.vacated >= limit {
			return &missingError{limit, vacant, len(m.seats)}
		}
	}
	return nil
}

// remind names what the job is waiting for: soon after the start, and then now and again.
func (m *Master) remind() {
	now := m.now()
	if now < time.Second || m.reminded != 0 && now-m.reminded < remindEvery {
		return
	}
	var slow []int
	for shard, w := range m.job.Workers() {
		if owed(w, now) >= remindEvery {
			slow = append(slow, shard)
		}
	}
	if vacant := m.vacant(); len(vacant) > 0 {
		m.config.Log.Info(fmt.Sprintf("waiting for %s of %d", nameShards(vacant), len(m.seats)))
	} else if len(slow) > 0 {
		m.config.Log.Info(fmt.Sprintf("waiting for a reply from %s, alive but slow", nameShards(slow)))
	}
	m.reminded = now
}

// nameShards returns "shard 2", "shards 2 and 5", or the start of a long list.
func nameShards(shards []int) string {
	const most = 20
	var names []string
	for _, shard := range shards[:min(len(shards), most)] {
		names = append(names, strconv.Itoa(shard))
	}
	if len(shards) > most {
		names = append(names, fmt.Sprintf("%d more", len(shards)-most))
	}
	last := len(names) - 1
	if last == 0 {
		return "shard " + names[0]
	}
	return "shards " + strings.Join(names[:last], ", ") + " and " + names[last]
}
