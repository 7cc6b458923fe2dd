// Package node is the master and worker programs: their flags, which the
// environment can give too, and their exit statuses.
package node

import (
	"io"
	"log/slog"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/alecthomas/kong"
	"golang.org/x/term"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/cli/train"
	"github.com/spyglass/spyglass/internal/cluster/credentials"
	"github.com/spyglass/spyglass/internal/cluster/monitor"
	"github.com/spyglass/spyglass/internal/cluster/stream"
	"github.com/spyglass/spyglass/transport"
)

const aboutEnvironment = "\n\nEvery flag can also be set in the environment: --peer-timeout as SPYGLASS_PEER_TIMEOUT, and so on."

var jobName = regexp.MustCompile(`^[A-Za-z0-9._-]{1,63}$`)

// shared holds the flags of both programs.
type shared struct {
	program.Flags
	Join        []string       `group:"Cluster" placeholder:"HOST:PORT" help:"The --listen address of any member, through which to find the rest."`
	Advertise   string         `group:"Cluster" placeholder:"HOST[:PORT]" help:"How other members reach this one (default: --listen, or this machine's first address)."`
	Job         string         `group:"Cluster" default:"spyglass" placeholder:"NAME" help:"The job's name, the same on all its members (default: spyglass)."`
	PeerTimeout train.Duration `group:"Cluster" default:"8s" placeholder:"TIME" help:"Give up a peer that is silent this long; a third of it if gossip agrees (default: 8s)."`
	Metrics     string         `group:"Cluster" placeholder:"HOST:PORT" help:"Serve /metrics, /healthz, /readyz and, on the master, a status page."`

	Credentials     string `group:"Security" placeholder:"DIR" help:"Admit only holders of these credentials, and encrypt; spyglass keygen writes a set."`
	Insecure        bool   `group:"Security" help:"Allow addresses beyond loopback without credentials."`
	InsecureMetrics bool   `group:"Security" help:"Let anyone who can reach --metrics read it, over plain HTTP."`
}

// node checks the flags and reads the credentials.
func (f *shared) node(listen string, log *slog.Logger) (n transport.Node, err error) {
	n = transport.Node{
		Job: f.Job, Listen: listen, Advertise: f.Advertise, Join: f.Join, PeerTimeout: time.Duration(f.PeerTimeout), Log: log,
		Monitor: monitor.Config{Address: f.Metrics, Public: f.InsecureMetrics, Version: program.Version()},
	}
	n.Insecure = f.Insecure
	switch {
	case !jobName.MatchString(f.Job):
		err = usage.Errorf("--job %q cannot name a job; use up to 63 letters, digits, dots, hyphens and underscores", f.Job)
	case n.PeerTimeout < stream.LeastTimeout:
		err = usage.Errorf("--peer-timeout is %v, which a sound peer may be quiet for; give %v or more", n.PeerTimeout, stream.LeastTimeout)
	case f.Insecure && f.Credentials != "":
		err = usage.Errorf("--credentials and --insecure contradict each other; give one of them (--insecure-metrics opens the metrics alone)")
	case f.Credentials != "":
		n.Credentials, err = credentials.Load(f.Credentials)
	}
	return n, err
}

// checkTimes refuses a negative time, given by its flag.
func checkTimes(times map[string]train.Duration) error {
	for flag, value := range times {
		if value < 0 {
			return usage.Errorf("%s is %v; give a time that is not negative, such as 30s", flag, time.Duration(value))
		}
	}
	return nil
}

// fromEnvironment gives the flags that the command line lacks. An empty variable
// counts as unset, since Compose and Kubernetes pass unset ones on as empty.
var fromEnvironment = kong.PostBuild(func(parser *kong.Kong) error {
	for _, flag := range parser.Model.Flags {
		name := "SPYGLASS_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if os.Getenv(name) != "" && flag.Name != "help" && flag.Name != "version" {
			flag.Envs, flag.Tag.Envs = []string{name}, []string{name}
		}
	}
	return nil
})

// newLog returns a logger on w. Its handler quotes any text that could break a line.
func newLog(w io.Writer, quiet bool) *slog.Logger {
	options := &slog.HandlerOptions{Level: slog.LevelInfo}
	if quiet {
		options.Level = slog.LevelWarn
	}
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		w = overLiveLine{w}
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// overLiveLine writes each log line in place of the terminal's line of progress.
type overLiveLine struct{ io.Writer }

func (o overLiveLine) Write(line []byte) (int, error) {
	_, err := o.Writer.Write(append([]byte("\r\x1b[K"), line...))
	return len(line), err
}
