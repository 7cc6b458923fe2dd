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
	"log/slog"
	"maps"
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
	// A worker without a master calls at intervals that grow from firstRetry to lastRetry.
	firstRetry, lastRetry = 20 * time.Millisecond, 300 * time.Millisecond
	// remindEvery is how often a side that is kept waiting says so.
	remindEvery = 15 * time.Second
	// lastMessageWait is how long a side that is leaving waits for its last message to be heard.
	lastMessageWait = 500 * time.Millisecond
	// maxName bounds a member's name, of which the last nameSuffix characters are random.
	maxName, nameSuffix = 80, 6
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
	// PeerTimeout is the silence after which a stream is given up; zero means 8 s.
	// Longer rides out worse networks, and shorter replaces a lost worker sooner.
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

	// Log hears who comes and goes; nil discards that.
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
		err = usage.Errorf("Node.PeerTimeout is %v, which a sound peer may be quiet for; give %v or more", n.PeerTimeout, stream.MinTimeout)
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
	return stream.Clip(host, maxName-nameSuffix-len("...-")) + "-" + strings.ToLower(rand.Text()[:nameSuffix])
}

func (n Node) gossip(policy network.Policy, name string, master bool) (*gossip.Member, error) {
	for _, seed := range n.Join {
		if err := policy.CheckPeer("Node.Join", seed); err != nil {
			return nil, err
		}
	}
	return gossip.Start(gossip.Config{
		Policy: policy, Job: n.Job, Name: name, Master: master, Listen: n.Listen, Advertise: n.Advertise, Seeds: n.Join,
	})
}
