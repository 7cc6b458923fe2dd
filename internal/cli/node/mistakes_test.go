//go:build unix

package node

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/data/manifest"
)

func TestAnOperatorsMistakes(t *testing.T) {
	runConcurrently(t, map[string]func(*testing.T){
		"a count that is not the split's":         testWrongCount,
		"one file under two numbers":              testDuplicates,
		"shards of two splits":                    testTwoSplits,
		"two claims with different data":          testRivalClaims,
		"leftover workers":                        testLeftovers,
		"late workers of a finished checkpoint":   testLateWorkers,
		"a worker that never finishes reading":    testEndlessReading,
		"another job's master at the old address": testStrangerMaster,
		"a port alone to join":                    testJoinPort,
	})
}

func TestWhatAMasterShows(t *testing.T) {
	runConcurrently(t, map[string]func(*testing.T){
		"rows, features and files":  testShardsAreShown,
		"counters that do not fall": testCountersAfterResume,
	})
}

// otherSplit returns a directory of two shards that differ from a small cluster's.
func otherSplit(t *testing.T) string {
	dir := filepath.Join(t.TempDir(), "other")
	spyglass(t, "gen", "--rows=400", "--features=300", "--per-row=15", "--seed=1", "--shards=2", "--out", dir)
	return dir
}

// expectRefusal checks that every process exits 2 with the pattern, and that there is no model.
func (tc *testCluster) expectRefusal(pattern string, all ...*process) {
	tc.t.Helper()
	for _, p := range all {
		p.expectExit(2, pattern)
	}
	if _, err := os.Stat(tc.model()); err == nil {
		tc.t.Error("a model was written")
	}
}

// expectWarning checks that the master exits 0 with one warning, which has all the parts.
func (p *process) expectWarning(parts ...string) {
	p.t.Helper()
	p.expectExit(0)
	warnings := p.summary().Warnings
	if len(warnings) != 1 || strings.Count(p.log.String(), "warning: "+warnings[0]) != 1 ||
		slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(warnings[0], part) }) {
		p.t.Errorf("got the warnings %q, want one with %q, in the log too", warnings, parts)
	}
}

// leaveWaiting returns workers that a master has admitted before it was interrupted.
func (tc *testCluster) leaveWaiting(flags ...string) []*process {
	master := tc.startMaster("--checkpoint=", "--path=1000", "--cv=100")
	workers := tc.startWorkers(flags...)
	for _, w := range workers {
		w.waitForLog("read the shard")
	}
	master.kill()
	return workers
}

func testWrongCount(t *testing.T) {
	tc := newSmallCluster(t)
	for _, c := range []struct {
		shards     int
		data, want string
	}{
		{1, "", "was split into 2 shards, but the job has 1; give the master --shards 2"},
		{3, "shard-{shard}.svm", "was split into 2 shards, but the job has 3"},
		{1, "shard-0.svm", "is of a split into 2 shards, and no worker has its shard 1"},
	} {
		master := tc.startMaster(fmt.Sprint("--shards=", c.shards), "--linger=0")
		tc.expectRefusal(c.want, master, tc.startWorker(0, "--data", filepath.Join(tc.data, c.data)))
	}
	if err := os.Remove(filepath.Join(tc.data, manifest.Name)); err != nil {
		t.Fatal(err)
	}
	tc.expectRefusal("has files up to shard-1, but the job has 1 shards", tc.startMaster("--shards=1"), tc.startWorker(0))
	if s := tc.expectOptimum(tc.startMaster(), tc.startWorkers()...); s.Warnings != nil {
		t.Errorf("without a manifest: %q", s.Warnings)
	}
}

func testDuplicates(t *testing.T) {
	tc := newSmallCluster(t)
	one := filepath.Join(tc.data, "shard-0.svm")
	tc.expectRefusal("shards 0 and 1 hold the same rows.*--allow-duplicate-shards", append(tc.startWorkers("--data", one), tc.startMaster())...)
	tc.startWorkers("--data", one)
	master := tc.startMaster("--allow-duplicate-shards", "--quiet")
	master.expectExit(0, "warning: shards 0 and 1 hold the same rows", "warning: .*no worker has its shard 1")
}

func testTwoSplits(t *testing.T) {
	tc := newSmallCluster(t)
	tc.expectRefusal(`shard 0 \(.*shards/shard-0.svm\) and shard 1 \(.*other/shard-1.svm\) are of different splits`,
		tc.startMaster(), tc.startWorker(0), tc.startWorker(1, "--data", otherSplit(t)))
}

// pipe returns the path of a new named pipe, which blocks its reader until it is written.
func pipe(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "pipe")
	if err := syscall.Mkfifo(path, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func testRivalClaims(t *testing.T) {
	tc := newSmallCluster(t)
	master, first, slow := tc.startMaster(), tc.startWorker(0), pipe(t)
	master.waitForLog("a worker joined")
	rival := tc.startWorker(0, "--data", slow)
	rival.waitForLog("waiting as its spare")
	// The job converges before the rival has read anything.
	last := tc.startWorker(1)
	master.waitForLog("waiting for a second worker to read shard 0")
	write(t, slow, "1 1:1\n")
	tc.expectRefusal(`two workers claim shard 0 with different data: .*shard-0.svm \(200 rows\).*pipe`, master, first, rival, last)
}

func testLeftovers(t *testing.T) {
	tc := newSmallCluster(t)
	workers := tc.leaveWaiting()
	master := tc.startMaster("--quiet")
	tc.expectOptimum(master, workers...)
	parts := []string{"left waiting by an earlier job", "shard-0.svm", "shard-1.svm"}
	master.expectWarning(parts...)

	// The warning stays with the job.
	master = tc.startMaster("--linger=1m")
	tc.expectOptimum(master, tc.startWorkers()...)
	master.expectWarning(parts...)
}

func testLateWorkers(t *testing.T) {
	tc := newSmallCluster(t)
	tc.expectOptimum(tc.startMaster(), tc.startWorkers()...)
	tc.removeModel()
	master := tc.startMaster("--linger=1s")
	master.waitForLog("resuming from the checkpoint")
	// The worker aims to come just after --linger. It must fail whenever it does come.
	time.Sleep(1200 * time.Millisecond)
	late := tc.startWorker(0, "--data", otherSplit(t), "--master-timeout=2s")
	late.waitUntil("its exit", func() bool { return !late.running() })
	if late.status == 0 {
		t.Error("a worker with other data exited 0")
	}
	master.waitUntil("its exit", func() bool { return !master.running() })
	if master.status == 0 {
		master.expectWarning("without checking that the data is unchanged")
	} else {
		tc.expectRefusal("the data of shard 0 has changed", master)
	}
}

func testEndlessReading(t *testing.T) {
	for _, c := range []struct {
		flag, want string
		status     int
	}{{"--max-time=2s", "stopped at a limit", 3}, {"--join-timeout=2s", "waited 2s for shard 0 of 1", 1}} {
		tc := newSmallCluster(t)
		worker := tc.startWorker(0, "--data", pipe(t))
		worker.waitForLog("waiting for the master")
		tc.startMaster("--shards=1", c.flag).expectExit(c.status, "a worker joined", c.want)
		worker.expectExit(c.status, c.want)
	}
}

func testStrangerMaster(t *testing.T) {
	tc := newSmallCluster(t)
	workers := tc.leaveWaiting()
	keys := filepath.Join(tc.dir, "keys")
	spyglass(t, "keygen", "--out", keys)
	stranger := tc.startMaster("--checkpoint=", "--job=other")
	for _, w := range workers {
		w.waitForLog("another job's master is at this address")
	}
	stranger.kill()
	stranger = tc.startMaster("--checkpoint=", "--credentials", keys)
	stranger.waitForLog("refused a caller")
	stranger.kill()
	tc.expectOptimum(tc.startMaster(), workers...)
}

func testJoinPort(t *testing.T) {
	tc := newSmallCluster(t)
	port := strings.TrimPrefix(tc.listen, "127.0.0.1")
	tc.expectOptimum(tc.startMaster(), tc.startWorkers("SPYGLASS_MASTER=", "--join", port, "--master-timeout=1m")...)
	tc.startWorker(0, "--join=:0").expectExit(2, "has port 0")
}

func testShardsAreShown(t *testing.T) {
	tc := newSmallCluster(t)
	odd := filepath.Join(tc.dir, "<b>")
	if err := os.Rename(tc.data, odd); err != nil {
		t.Fatal(err)
	}
	tc.data = odd
	master, first := tc.startMaster(), tc.startWorker(0)
	master.waitForLog(`shard=0 rows=200 features=\d+ files=.*<b>/shard-0.svm`)
	master.waitUntil("the shard's metrics", func() bool {
		return master.metric("rows") == 200 && master.metric(`shard_rows{shard="0"}`) == 200 && master.metric(`shard_features{shard="0"}`) > 200
	})
	if _, page := master.get("/"); !strings.Contains(page, "&lt;b&gt;/shard-0.svm") || !strings.Contains(page, ">200<") {
		t.Errorf("the page is:\n%s", page)
	}
	s := tc.expectOptimum(master, first, tc.startWorker(1))
	if s.Rows != 400 || tc.expectModel("converged").Rows != 400 || strings.Contains(master.out.String(), "warnings") {
		t.Errorf("the summary is %s", &master.out)
	}
}

func testCountersAfterResume(t *testing.T) {
	tc := newSmallCluster(t)
	flags := []string{"--path=1000", "--cv=100", "--checkpoint-interval=1h"}
	master, workers := tc.startMaster(flags...), tc.startWorkers()
	master.waitUntil("a checkpoint", func() bool { return master.metric("checkpoints_total") > 0 })
	saved := master.metric("epochs_total")
	master.waitUntil("more epochs", func() bool { return master.metric("epochs_total") > saved })
	shown := map[string]float64{}
	for _, series := range []string{"epochs_total", "updates_total", `message_bytes_total{direction="up"}`, `coordinates_total{direction="down"}`} {
		shown[series] = master.metric(series)
	}
	for _, p := range append(workers, master) {
		p.kill()
	}
	master = tc.startMaster(flags...)
	for series, before := range shown {
		if after := master.metric(series); !(after >= before) {
			t.Errorf("%s fell from %v to %v", series, before, after)
		}
	}
}
