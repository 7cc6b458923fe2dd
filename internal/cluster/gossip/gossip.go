// Package gossip keeps an approximate list of a job's members, by hashicorp/memberlist.
// Workers use it to find the master, and both sides as a failure detector for a
// silent peer. It is only a hint: the master alone says who holds a shard.
package gossip

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/spyglass/spyglass/internal/cluster/network"
)

const (
	// A member that is cut off contacts its seeds after a delay that doubles from
	// minRejoinDelay to maxRejoinDelay.
	minRejoinDelay, maxRejoinDelay = 250 * time.Millisecond, 4 * time.Second
	// leaveTimeout is just over gossipInterval, so that the departure is sent once.
	leaveTimeout = 120 * time.Millisecond
	// deadRetention is how long a dead member's name is kept: far longer than a stream takes
	// to time out. Names are never reused, so the list would otherwise grow without bound.
	deadRetention = 10 * time.Minute
	// masterPrefix begins a master's metadata, before the time at which it started.
	masterPrefix = "master "
)

// These replace memberlist's LAN defaults with values that suspect a member two or three
// times sooner. A false suspicion does no harm, because gossip alone evicts nobody.
const (
	probeInterval           = 500 * time.Millisecond
	probeTimeout            = 250 * time.Millisecond
	suspicionMult           = 3
	suspicionMaxTimeoutMult = 2
	gossipInterval          = 100 * time.Millisecond
	tcpTimeout              = 3 * time.Second
)

// Config describes a member.
type Config struct {
	network.Policy
	// Job labels every packet, so that two jobs never merge.
	Job string
	// Name must be unique to this start: memberlist refuses a known name at a new address.
	Name   string
	Master bool
	// Listen is the address to bind, for TCP and UDP. Advertise is the host, or
	// host and port, by which others reach it, if that differs.
	Listen, Advertise string
	// Seeds are addresses of other members.
	Seeds []string
}

// Member is this process's membership of the gossip group. A nil Member knows of nobody.
type Member struct {
	// Mux is the TCP port, which other protocols may share. The caller must Serve it.
	Mux *network.Mux

	config Config
	net    *transport
	list   *memberlist.Memberlist
	view   *view
	done   chan struct{}
	wake   chan struct{}

	mu sync.Mutex
	// master and masterAddress are what SetMaster was last given.
	master, masterAddress string
	joinErr               error
}

// Start binds the port and keeps trying to join the seeds, until Close.
func Start(c Config) (*Member, error) {
	t, err := listen(c)
	if err != nil {
		return nil, err
	}
	v := &view{loopback: t.advertised.IP.IsLoopback(), alive: map[string]node{}, dead: map[string]time.Time{}}
	if c.Master {
		v.meta = masterPrefix + strconv.FormatInt(time.Now().UnixNano(), 10)
	}
	config := memberlist.DefaultLANConfig()
	config.Name = c.Name
	config.Label = c.Job
	config.Transport = t
	config.Delegate = v
	config.Events = v
	config.Alive = v
	config.Logger = log.New(io.Discard, "", 0) // package transport logs who joins and leaves
	config.DNSConfigPath = ""                  // leaves names to the system's resolver
	config.ProbeInterval = probeInterval
	config.ProbeTimeout = probeTimeout
	config.SuspicionMult = suspicionMult
	config.SuspicionMaxTimeoutMult = suspicionMaxTimeoutMult
	config.GossipInterval = gossipInterval
	config.TCPTimeout = tcpTimeout
	if c.Credentials != nil {
		config.SecretKey = c.Credentials.GossipKey
	}
	list, err := memberlist.Create(config)
	if err != nil {
		return nil, errors.Join(err, t.Shutdown())
	}
	m := &Member{Mux: t.mux, config: c, net: t, list: list, view: v, done: make(chan struct{}), wake: make(chan struct{}, 1)}
	go m.rejoin()
	return m, nil
}

// Address returns the address by which others reach this member.
func (m *Member) Address() string { return m.view.address(m.config.Name) }

// SetMaster says which master a worker has a stream to; an empty name means none.
// The address serves as a seed from then on.
func (m *Member) SetMaster(name, address string) {
	if m == nil {
		return
	}
	m.mu.Lock()
	m.master = name
	m.masterAddress = address
	m.mu.Unlock()
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

// rejoin contacts the seeds whenever the member is cut off: a master from everyone,
// a worker from its master. That heals partitions and finds a restarted master.
func (m *Member) rejoin() {
	for delay := minRejoinDelay; ; {
		m.mu.Lock()
		master, seeds := m.master, slices.Clone(m.config.Seeds)
		if m.masterAddress != "" && !slices.Contains(seeds, m.masterAddress) {
			seeds = append(seeds, m.masterAddress)
		}
		m.mu.Unlock()
		cutOff := m.view.address(master) == ""
		if m.config.Master {
			cutOff = m.Size() == 1
		}
		if cutOff && len(seeds) > 0 {
			_, err := m.list.Join(seeds)
			m.mu.Lock()
			m.joinErr = err
			m.mu.Unlock()
		}
		select {
		case <-time.After(delay):
			// A worker without a master keeps retrying often: the job may be short.
			if master != "" || m.config.Master {
				delay = min(2*delay, maxRejoinDelay)
			}
		case <-m.wake:
			delay = minRejoinDelay
		case <-m.done:
			return
		}
	}
}

// WhyNoMaster says why Masters is empty. A usage error means that waiting will not help.
func (m *Member) WhyNoMaster() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.joinErr == nil {
		return errors.New("no member knows of a master")
	}
	if forbidden := m.net.forbidden.Load(); forbidden != nil {
		return *forbidden
	}
	// Unwrapping gives the first seed's error, in place of a list of several lines.
	return fmt.Errorf("no member answers, or its Node.Job or Node.Credentials differ: %w", cmp.Or(errors.Unwrap(m.joinErr), m.joinErr))
}

// Masters returns the addresses of the masters thought to be alive, the newest first.
func (m *Member) Masters() []string {
	if m == nil {
		return nil
	}
	m.view.mu.Lock()
	defer m.view.mu.Unlock()
	var masters []node
	for _, n := range m.view.alive {
		if strings.HasPrefix(n.meta, masterPrefix) {
			masters = append(masters, n)
		}
	}
	slices.SortFunc(masters, func(a, b node) int { return cmp.Compare(b.meta, a.meta) })
	var addresses []string
	for _, n := range masters {
		addresses = append(addresses, n.address)
	}
	return addresses
}

// Dead reports whether the named member was alive and is now thought dead.
func (m *Member) Dead(name string) bool {
	if m == nil {
		return false
	}
	m.view.mu.Lock()
	defer m.view.mu.Unlock()
	_, dead := m.view.dead[name]
	return dead
}

// Size returns the number of members thought to be alive, this one included.
func (m *Member) Size() int {
	if m == nil {
		return 0
	}
	m.view.mu.Lock()
	defer m.view.mu.Unlock()
	return len(m.view.alive)
}

// Close announces the departure and frees the port. It must be called only once.
func (m *Member) Close() {
	if m != nil {
		close(m.done)
		_ = m.list.Leave(leaveTimeout) // those who miss it will notice the silence
		_ = m.list.Shutdown()
	}
}

type node struct{ address, meta string }

// view is a copy of the member list, kept by memberlist's callbacks. They run under
// its lock, so they do nothing but note the change.
type view struct {
	meta     string
	loopback bool

	mu    sync.Mutex
	alive map[string]node
	dead  map[string]time.Time
}

func (v *view) address(name string) string {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.alive[name].address
}

// NotifyAlive keeps out a member that listens only on its own machine's loopback.
// It can still read the list, and so find the master.
func (v *view) NotifyAlive(n *memberlist.Node) error {
	if n.Addr.IsLoopback() && !v.loopback {
		return net.InvalidAddrError("out of reach")
	}
	return nil
}

func (v *view) NotifyJoin(n *memberlist.Node) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.alive[n.Name] = node{n.Address(), string(n.Meta)}
	delete(v.dead, n.Name)
}

func (v *view) NotifyLeave(n *memberlist.Node) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for name, died := range v.dead {
		if time.Since(died) > deadRetention {
			delete(v.dead, name)
		}
	}
	delete(v.alive, n.Name)
	v.dead[n.Name] = time.Now()
}

func (v *view) NotifyUpdate(n *memberlist.Node) { v.NotifyJoin(n) }
func (v *view) NodeMeta(int) []byte             { return []byte(v.meta) }
func (*view) NotifyMsg([]byte)                  {}
func (*view) GetBroadcasts(int, int) [][]byte   { return nil }
func (*view) LocalState(bool) []byte            { return nil }
func (*view) MergeRemoteState([]byte, bool)     {}
