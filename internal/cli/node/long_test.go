//go:build long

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
func rcv1(t *testing.T) func(t *testing.T, problem, method string) *trial {
	shards := t.TempDir()
	spyglass(t, "split", reference.File(t, "rcv1.svm.gz"), "--shards=4", "--out", shards)
	return func(t *testing.T, problem, method string) *trial {
		o := reference.Problem(t, problem)
		return newTrial(t, shards, 4, o.Objective, slices.Concat(o.Flags, []string{"--method"}, strings.Fields(method))...)
	}
}

func TestProcessesReachTheOptimumAndCountTheirBytes(t *testing.T) {
	newTrial := rcv1(t)
	for method, problem := range map[string]string{"qn-spy": "rcv1-l1", "dave-pg": "rcv1-mid", "i-spy": "rcv1-mid", "reco-i-spy --accelerate": "rcv1-mid"} {
		t.Run(method, func(t *testing.T) {
			r := newTrial(t, problem, method)
			master := r.master()
			master.says("listening")
			s := r.finishes(master, r.workers()...)
			// A chunk has 15 bytes of framing and a heartbeat is as long; each 16 KiB
			// of HTTP/2 has a header of 9 more. A connection takes some to open and close.
			for _, way := range [][2]int64{{s.BytesUp, r.up.Load()}, {s.BytesDown, r.down.Load()}} {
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
	faults := map[string]func(*trial){
		"a worker is killed and restarted": func(r *trial) {
			master, workers := r.midRun(nil)
			workers[1].kill()
			master.says(`lost a worker.* shard=1`)
			workers[1] = r.worker(1)
			r.finishes(master, workers...)
		},
		"a standby takes over": func(r *trial) {
			master, workers := r.midRun(nil, "--join", r.listen)
			workers[2].kill()
			master.says(`lost a worker.* shard=2`)
			workers[2] = r.worker(-1, "SPYGLASS_MASTER=", "--join", workers[0].says(`gossiping address=(\S+)`))
			r.finishes(master, workers...)
			master.says(`a standby took over" shard=2`)
		},
		"a worker is frozen for 20 s": func(r *trial) {
			master, workers := r.midRun(nil)
			thaw := time.After(20 * time.Second)
			_ = workers[3].Signal(syscall.SIGSTOP)
			master.says(`lost a worker.* shard=3.*silent`)
			<-thaw
			_ = workers[3].Signal(syscall.SIGCONT)
			r.finishes(master, workers...)
			if n := strings.Count(master.log.String(), "lost a worker"); n != 1 {
				r.t.Errorf("%d workers were evicted on a busy machine, want only the frozen one", n)
			}
		},
		"the master is killed and restarted": func(r *trial) {
			master, workers := r.midRun(nil)
			master.kill()
			if master.out.String() != "" {
				r.t.Fatal("the master finished before it was killed")
			}
			master = r.master()
			r.finishes(master, workers...)
			master.says(`resuming from the checkpoint" epochs=[1-9]`)
		},
	}
	newTrial, tests := rcv1(t), map[string]func(*testing.T){}
	for _, method := range []string{"qn-spy", "dave-pg", "reco-i-spy --accelerate"} {
		for name, fault := range faults {
			tests[method+": "+name] = func(t *testing.T) { fault(newTrial(t, "rcv1-mid", method)) }
		}
	}
	together(t, tests)
}

func TestGossip(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*testing.T){
		"hastens the eviction of a frozen worker, which still hears the last word": func(t *testing.T) {
			r := smallTrial(t)
			master, workers := r.midRun([]string{"--peer-timeout=24s", "--linger=2m"}, "--join", r.listen)
			master.until("gossip with both workers", func() bool { return master.metric("gossip_members") == 3 })
			_ = workers[0].Signal(syscall.SIGSTOP)
			standby := r.worker(-1)
			master.says(`lost a worker.* shard=0.*gossip reports it dead`)
			r.slow.Store(false)
			standby.exits(0)
			master.says("staying to tell absent workers")
			_ = workers[0].Signal(syscall.SIGCONT)
			r.finishes(master, workers...)
		},
		"leads workers to a master at a new address": func(t *testing.T) {
			r := smallTrial(t)
			master, workers := r.midRun(nil, "--join", r.listen)
			master.until("gossip with both workers", func() bool { return master.metric("gossip_members") == 3 })
			master.kill()
			r.listen = freeAddress(t)
			r.finishes(r.master("--join", workers[0].says(`gossiping address=(\S+)`)), workers...)
		},
	})
}

func TestFrozenMasterGoesOn(t *testing.T) {
	t.Parallel()
	r := smallTrial(t)
	keys := filepath.Join(r.dir, "keys")
	spyglass(t, "keygen", "--out", keys)
	r.bothFlags = []string{"--credentials", keys, "--peer-timeout=3s"}
	master, workers := r.midRun(nil)
	_ = master.Signal(syscall.SIGSTOP)
	for _, w := range workers {
		w.says("lost the master.*silent")
	}
	_ = master.Signal(syscall.SIGCONT)
	r.finishes(master, workers...)
}

func TestCrossValidationSurvivesFaults(t *testing.T) {
	t.Parallel()
	r := smallTrial(t)
	r.flags = []string{"--cv=3", "--path=3", "--path-ratio=0.1"}
	master, workers := r.master(), r.workers()
	master.exits(0)
	r.optimum, r.checkpoint = master.summary().Objective, r.checkpoint+"-again"
	for _, w := range workers {
		w.exits(0)
	}
	master, workers = r.midRun(nil)
	master.until("the folds", func() bool { return master.metric("fits_done") > 3 })
	master.kill()
	workers[0].kill()
	r.finishes(r.master(), r.worker(0), workers[1])
}
