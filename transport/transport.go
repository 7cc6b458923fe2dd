// Package transport runs a job across processes. It carries the messages between a
// master and its workers over compressed gRPC streams, decides which worker holds
// which shard, and keeps checkpoints. docs/cluster.md describes it from the outside.
//
// Give a [Master] to spyglass.TrainOn, and a [Worker] to spyglass.Serve. They work
// with the master and worker programs too. Each field of a config means what the
// flag of the same name does.
package transport

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/base/version"
	"github.com/spyglass/spyglass/internal/cluster/credentials"
	"github.com/spyglass/spyglass/internal/cluster/gossip"
	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/cluster/network"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

const (
	// A worker without a master reconnects after a delay that doubles from minRetryDelay
	// to maxRetryDelay. Both are short, because a whole job may take under a second.
	minRetryDelay, maxRetryDelay = 20 * time.Millisecond, 300 * time.Millisecond
	// connectTime lets every worker that started before a master reach it.
	connectTime = maxRetryDelay + pollInterval
	// A master or worker that is kept waiting logs that after firstWaitLog, which a normal
	// start does not reach, and then once in every waitLogInterval.
	firstWaitLog, waitLogInterval = time.Second, 15 * time.Second
	// lastMessageWait is how long a side that is leaving waits for its last message to
	// arrive: several round trips on most networks, yet too short to delay an exit much.
	lastMessageWait = 500 * time.Millisecond
	// maxNameLength keeps a member's name short enough for a log line. The last
	// nameSuffixLength characters are random, which tells apart the processes of one host.
	maxNameLength, nameSuffixLength = 80, 6
	// queueLength is the size of the channels between goroutines: more messages than
	// one worker ever has outstanding.
	queueLength = 64

	defaultJob         = "spyglass"
	defaultPeerTimeout = 8 * time.Second
)

var jobName = regexp.MustCompile(`^[A-Za-z0-9._-]{1,63}$`)

// Node holds the settings that master and worker share.
type Node struct {
	// Job names the job; empty means "spyglass". Members of different jobs refuse each other.
	Job string
	// Listen is the HOST:PORT for gossip and, on the master, for workers too. Port 0
	// takes a free one. A worker with neither Listen nor Join does not gossip.
	Listen string
	// Advertise is how other members reach this one, if not at Listen.
	Advertise string
	// Join holds addresses of other members, through which to find the rest.
	Join []string
	// PeerTimeout is how long a peer may be silent before its stream is closed; zero means 8 s.
	// A longer time tolerates worse networks, and a shorter one replaces a lost worker sooner.
	PeerTimeout time.Duration

	// Credentials is a directory that spyglass keygen wrote. With it, only holders of
	// the same credentials are admitted, and all traffic is encrypted.
	Credentials string
	// Insecure allows addresses beyond loopback without credentials.
	Insecure bool

	// Metrics, unless empty, is the HOST:PORT for /metrics, /healthz, /readyz and the
	// master's status page. InsecureMetrics lets anyone read them, over plain HTTP.
	Metrics         string
	InsecureMetrics bool

	// Log records which members join and leave; nil discards that.
	Log *slog.Logger
}

// resolve fills in the defaults, checks the settings and reads the credentials.
func (n *Node) resolve() (policy network.Policy, err error) {
	n.Job = cmp.Or(n.Job, defaultJob)
	n.PeerTimeout = cmp.Or(n.PeerTimeout, defaultPeerTimeout)
	n.Log = cmp.Or(n.Log, slog.New(slog.DiscardHandler))
	policy.Insecure = n.Insecure
	switch {
	case !jobName.MatchString(n.Job):
		err = usage.Errorf("Node.Job %q cannot name a job; use up to 63 letters, digits, dots, hyphens and underscores", n.Job)
	case n.PeerTimeout < stream.MinTimeout:
		err = usage.Errorf("Node.PeerTimeout is %v, but a healthy peer may be silent for that long; give %v or more", n.PeerTimeout, stream.MinTimeout)
	case n.Insecure && n.Credentials != "":
		err = usage.Errorf("Node.Credentials and Node.Insecure contradict each other; give one of them (Node.InsecureMetrics opens the metrics alone)")
	case n.Credentials != "":
		policy.Credentials, err = credentials.Load(n.Credentials)
	}
	return policy, err
}

func (n Node) monitor() monitor.Config {
	return monitor.Config{Address: n.Metrics, Public: n.InsecureMetrics, Version: version.String()}
}

// checkTimes refuses a negative time. The keys name the options.
func checkTimes(times map[string]time.Duration) error {
	for _, option := range slices.Sorted(maps.Keys(times)) {
		if times[option] < 0 {
			return usage.Errorf("%s is %v; give a time that is not negative, such as 30s", option, times[option])
		}
	}
	return nil
}

// newName returns a name that no other process has had.
func newName() string {
	host, _ := os.Hostname()
	return stream.Truncate(host, maxNameLength-nameSuffixLength-len("...-")) + "-" + strings.ToLower(rand.Text()[:nameSuffixLength])
}

func (n Node) gossip(policy network.Policy, name string, master bool) (*gossip.Member, error) {
	var seeds []string
	for _, seed := range n.Join {
		if err := policy.CheckPeer("Node.Join", seed); err != nil {
			return nil, err
		}
		// A port alone is on this machine, as for WorkerConfig.Master. Gossip would look up the empty name.
		if host, port, _ := net.SplitHostPort(seed); host == "" {
			seed = net.JoinHostPort("127.0.0.1", port)
		}
		seeds = append(seeds, seed)
	}
	return gossip.Start(gossip.Config{
		Policy: policy, Job: n.Job, Name: name, Master: master, Listen: n.Listen, Advertise: n.Advertise, Seeds: seeds,
	})
}

// protocolError marks cause as a peer's violation of the protocol.
func protocolError(cause error) error { return fmt.Errorf("%w: %w", stream.ErrProtocol, cause) }

var errUnexpectedMessage = errors.New("an unexpected message")
