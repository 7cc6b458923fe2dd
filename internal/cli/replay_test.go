package cli_test

import (
	"bytes"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/cli"
	"github.com/spyglass/spyglass/internal/cli/node"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/report/trace"
)

func TestAClustersTraceReplaysInSim(t *testing.T) {
	t.Chdir(t.TempDir())
	run := func(command string) {
		var log bytes.Buffer
		name, rest, _ := strings.Cut(command, " ")
		main := map[string]func([]string, program.Streams) int{
			"master": node.Master, "worker": node.Worker,
			"spyglass": func(args []string, s program.Streams) int { return cli.Main(args, s.In, s.Out, s.Err) },
		}[name]
		if status := main(strings.Fields(rest), program.Streams{Out: io.Discard, Err: &log}); status != 0 {
			t.Errorf("%s: status %d: %s", command, status, &log)
		}
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := free.Addr().String()
	free.Close()

	const problem = " --l1 0.01 --patience inf"
	run("spyglass gen --rows 600 --features 100 --shards 3 --out shards")
	var workers sync.WaitGroup
	for _, shard := range []string{"0", "1", "2"} {
		workers.Go(func() {
			run("worker --master " + address + " --shard " + shard + " --data shards/shard-" + shard + ".svm")
		})
	}
	run("master --listen " + address + " --shards 3 --trace real.jsonl --report page.html" + problem)
	workers.Wait()
	run("spyglass sim shards --delay trace:real.jsonl --trace replay.jsonl" + problem)

	recorded, err := trace.Turnarounds("real.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	replayed, err := trace.Turnarounds("replay.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	// The simulated master's own work can hold a reply up a little.
	near := func(a, b time.Duration) bool { return (a - b).Abs() < 50*time.Microsecond }
	if !slices.EqualFunc(recorded, replayed, func(a, b []time.Duration) bool { return slices.EqualFunc(a, b, near) }) {
		t.Errorf("the cluster's turnarounds\n%v\nwere replayed as\n%v", recorded, replayed)
	}
	run("spyglass compare shards --methods qn-spy --delay trace:real.jsonl")
	content, _ := os.ReadFile("page.html")
	page := string(content)
	if !strings.Contains(page, "qn-spy on 3 workers") || attached(t, page)["timeline-1.svg"] == "" {
		t.Error("the master's page lacks its title or its timeline")
	}
}
