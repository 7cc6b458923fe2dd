// Package transport drives a job across processes: it carries the messages of
// package job over gRPC streams, decides which worker holds which shard, and
// keeps checkpoints. docs/cluster.md describes it from the outside.
package transport

import (
	"crypto/rand"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/spyglass/spyglass/internal/cluster/gossip"
	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/cluster/network"
	"github.com/spyglass/spyglass/internal/cluster/stream"
)

const (
	// A worker without a master calls at intervals that grow from firstRetry to lastRetry.
	firstRetry, lastRetry = 20 * time.Millisecond, 300 * time.Millisecond
	// remindEvery is how often a side that is kept waiting says so.
	remindEvery = 15 * time.Second
	// farewell is how long a side that is told to stop waits for its goodbye to be heard.
	farewell = 500 * time.Millisecond
	maxName  = 80
)

// Node holds the settings that master and worker share.
type Node struct {
	network.Policy
	// Job names the job. Members of different jobs refuse each other.
	Job string
	// Listen is the address for gossip and, on the master, for streams too.
	// A worker with neither Listen nor Join does not gossip.
	Listen, Advertise string
	// Join holds addresses of other members.
	Join []string
	// PeerTimeout is the silence after which a stream is given up. Longer rides
	// out worse networks; shorter replaces a lost worker sooner.
	PeerTimeout time.Duration
	Monitor     monitor.Config
	Log         *slog.Logger
}

// newName returns a name that no other process has had.
func newName() string {
	host, _ := os.Hostname()
	return stream.Clip(host, maxName-10) + "-" + strings.ToLower(rand.Text()[:6])
}

func (n Node) gossip(name string, master bool) (*gossip.Member, error) {
	for _, seed := range n.Join {
		if err := n.CheckPeer("--join", seed); err != nil {
			return nil, err
		}
	}
	return gossip.Start(gossip.Config{
		Policy: n.Policy, Job: n.Job, Name: name, Master: master, Listen: n.Listen, Advertise: n.Advertise, Seeds: n.Join,
	})
}
