//go:build long && unix

package node

import (
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/dev/reference"
)

// rcv1 returns a function that makes a job of four shards of it.
func rcv1(t *testing.T) func(t *testing.T, problem, method string) *testCluster {
	shards := t.TempDir()
	spyglass(t, "split", reference.File(t, "rcv1.svm.gz"), "--shards=4", "--out", shards)
	return func(t *testing.T, problem, method string) *testCluster {
		o := reference.Problem(t, problem)
		return newTestCluster(t, shards, 4, o.Objective, slices.Concat(o.Flags, []string{"--method"}, strings.Fields(method))...)
	}
}

func TestProcessesReachTheOptimumAndCountTheirBytes(t *testing.T) {
	newCluster := rcv1(t)
	for method, problem := range map[string]string{"qn-spy": "rcv1-l1", "dave-pg": "rcv1-mid", "i-spy": "rcv1-mid", "reco-i-spy --accelerate": "rcv1-mid"} {
		t.Run(method, func(t *testing.T) {
			tc := newCluster(t, problem, method)
			master := tc.startMaster()
			master.waitForLog("listening")
			s := tc.expectOptimum(master, tc.startWorkers()...)
			// A chunk has 15 bytes of framing and a heartbeat is as long; each 16 KiB
			// of HTTP/2 has a header of 9 more. A connection takes some to open and close.
			for _, way := range [][2]int64{{s.BytesUp, tc.up.Load()}, {s.BytesDown, tc.down.Load()}} {
				counted, carried := way[0], way[1]
				framing := 15*(s.Updates+4*2*int64(s.Seconds+1)) + counted/500 + 4*600
				t.Logf("counted %d bytes, and the sockets carried %d, in %d updates", counted, carried, s.Updates)
				if carried < counted || carried > counted+framing {
					t.Errorf("they differ by %d, want 0 to %d", carried-counted, framing)
				}
			}
		})
	}
}

func TestFaultsInMidRun(t *testing.T) {
	faults := map[string]func(*testCluster){
		"a worker is killed and restarted": func(tc *testCluster) {
			master, workers := tc.startUntilMidRun(nil)
			workers[1].kill()
			master.waitForLog(`lost a worker.* shard=1`)
			workers[1] = tc.startWorker(1)
			tc.expectOptimum(master, workers...)
		},
		"a standby takes over": func(tc *testCluster) {
			master, workers := tc.startUntilMidRun(nil, "--join", tc.listen)
			workers[2].kill()
			master.waitForLog(`lost a worker.* shard=2`)
			workers[2] = tc.startWorker(-1, "SPYGLASS_MASTER=", "--join", workers[0].waitForLog(`gossiping address=(\S+)`))
			tc.expectOptimum(master, workers...)
			master.waitForLog(`a standby took over" shard=2`)
		},
		"a worker is frozen for 20 s": func(tc *testCluster) {
			master, workers := tc.startUntilMidRun(nil)
			thaw := time.After(20 * time.Second)
			_ = workers[3].Signal(syscall.SIGSTOP)
			master.waitForLog(`lost a worker.* shard=3.*silent`)
			<-thaw
			_ = workers[3].Signal(syscall.SIGCONT)
			tc.expectOptimum(master, workers...)
			if n := strings.Count(master.log.String(), "lost a worker"); n != 1 {
				tc.t.Errorf("%d workers were evicted on a busy machine, want only the frozen one", n)
			}
		},
		"the master is killed and restarted": func(tc *testCluster) {
			master, workers := tc.startUntilMidRun(nil)
			master.kill()
			if master.out.String() != "" {
				tc.t.Fatal("the master finished before it was killed")
			}
			master = tc.startMaster()
			tc.expectOptimum(master, workers...)
			master.waitForLog(`resuming from the checkpoint" epochs=[1-9]`)
		},
	}
	newCluster, tests := rcv1(t), map[string]func(*testing.T){}
	for _, method := range []string{"qn-spy", "dave-pg", "reco-i-spy --accelerate"} {
		for name, fault := range faults {
			tests[method+": "+name] = func(t *testing.T) { fault(newCluster(t, "rcv1-mid", method)) }
		}
	}
	runConcurrently(t, tests)
}

func TestGossip(t *testing.T) {
	t.Parallel()
	runConcurrently(t, map[string]func(*testing.T){
		"hastens the eviction of a frozen worker, which still learns how the job ended": func(t *testing.T) {
			tc := newSmallCluster(t)
			master, workers := tc.startUntilMidRun([]string{"--peer-timeout=24s", "--linger=2m"}, "--join", tc.listen)
			master.waitUntil("gossip with both workers", func() bool { return master.metric("gossip_members") == 3 })
			_ = workers[0].Signal(syscall.SIGSTOP)
			standby := tc.startWorker(-1)
			master.waitForLog(`lost a worker.* shard=0.*gossip reports it dead`)
			tc.slow.Store(false)
			standby.expectExit(0)
			master.waitForLog("staying to tell absent workers")
			_ = workers[0].Signal(syscall.SIGCONT)
			tc.expectOptimum(master, workers...)
		},
		"leads workers to a master at a new address": func(t *testing.T) {
			tc := newSmallCluster(t)
			master, workers := tc.startUntilMidRun(nil, "--join", tc.listen)
			master.waitUntil("gossip with both workers", func() bool { return master.metric("gossip_members") == 3 })
			master.kill()
			tc.listen = freeAddress(t)
			tc.expectOptimum(tc.startMaster("--join", workers[0].waitForLog(`gossiping address=(\S+)`)), workers...)
		},
	})
}

func TestFrozenMasterGoesOn(t *testing.T) {
	t.Parallel()
	tc := newSmallCluster(t)
	keys := filepath.Join(tc.dir, "keys")
	spyglass(t, "keygen", "--out", keys)
	tc.sharedFlags = []string{"--credentials", keys, "--peer-timeout=3s"}
	master, workers := tc.startUntilMidRun(nil)
	_ = master.Signal(syscall.SIGSTOP)
	for _, w := range workers {
		w.waitForLog("lost the master.*silent")
	}
	_ = master.Signal(syscall.SIGCONT)
	tc.expectOptimum(master, workers...)
}

func TestCrossValidationSurvivesFaults(t *testing.T) {
	t.Parallel()
	tc := newSmallCluster(t)
	tc.flags = []string{"--cv=3", "--path=3", "--path-ratio=0.1"}
	master, workers := tc.startMaster(), tc.startWorkers()
	master.expectExit(0)
	tc.optimum = master.summary().Objective
	tc.checkpoint += "-again"
	for _, w := range workers {
		w.expectExit(0)
	}
	master, workers = tc.startUntilMidRun(nil)
	master.waitUntil("the folds", func() bool { return master.metric("fits_done") > 3 })
	master.kill()
	workers[0].kill()
	tc.expectOptimum(tc.startMaster(), tc.startWorker(0), workers[1])
}
