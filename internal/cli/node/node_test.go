package node

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spyglass/spyglass/internal/cli/program"
)

func TestBadFlagsAreRefusedAtOnce(t *testing.T) {
	dir := t.TempDir()
	const worker = "worker --data=x --master=127.0.0.1:1 "
	for line, want := range map[string]string{
		"master":                                                     "--shards",
		"master --shards=0":                                          "from 1 to",
		"master --shards=1 --listen=:0":                              "open to other machines",
		"master --shards=1 --listen=[::]:0":                          "open to other machines",
		"master --shards=1 --listen=7070":                            "HOST:PORT",
		"master --shards=1 --method=cd":                              "qn-spy",
		"master --shards=1 --peer-timeout=1s":                        "2s or more",
		"master --shards=1 --join-timeout=-1s":                       "not negative",
		"master --shards=1 --job=a/b":                                "cannot name a job",
		"master --shards=1 --row-weights=w":                          "each worker",
		"master --shards=1 --credentials=DIR":                        "ca.crt",
		"master --shards=1 --out=DIR/none/model.json":                "cannot write",
		"master --shards=1 --credentials=DIR --insecure":             "contradict",
		"master --shards=1 --checkpoint=/dev/null/x":                 "--checkpoint",
		"master --shards=1 --listen=127.0.0.1:0 --metrics=0.0.0.0:0": "--metrics 0.0.0.0:0 is open",
		"worker --data=x --shard=0":                                  "--master",
		worker:                                                       "--standby",
		worker + "--shard=-1":                                        "count from 0",
		worker + "--shard=0 --standby":                               "one of them",
		worker + "--standby":                                         "leads to no shard",
		worker + "--shard=0 --listen=:0":                             "open to other machines",
		worker + "--shard=0 --metrics=:0":                            "open to other machines",
	} {
		args := strings.Fields(strings.ReplaceAll(line, "DIR", dir))
		run := Master
		if args[0] == "worker" {
			run = Worker
		}
		var log bytes.Buffer
		if status := run(args[1:], program.Streams{Out: &log, Err: &log}); status != 2 || !strings.Contains(log.String(), want) {
			t.Errorf("%s: status %d and %q, want 2 and %q", line, status, &log, want)
		}
	}
}

func TestCluster(t *testing.T) {
	together(t, map[string]func(*testing.T){
		"workers start first, and find the master through each other": testJoin,
		"input flags are given once":                                  testInputFlags,
		"two claimants never both count":                              testClaimants,
		"a bad shard stops the whole job":                             testBadShard,
		"a limit is not a finish":                                     testLimit,
		"a missing shard is named":                                    testMissingShard,
		"a stopped master resumes":                                    testResume,
		"a finished job is restarted":                                 testRestartAfterFinish,
		"strangers get nothing":                                       testCredentials,
		"one file given to two workers is noticed": func(t *testing.T) {
			r := smallTrial(t)
			r.workers("--data", filepath.Join(r.data, "shard-0.svm"))
			r.master().exits(0, "shards 0 and 1 hold the same rows")
		},
		"a worker gives up on an absent master": func(t *testing.T) {
			smallTrial(t).worker(0, "--master", freeAddress(t), "--master-timeout=200ms").exits(1, "gave up after 200ms.*refused.*--master-timeout")
		},
	})
}

func testJoin(t *testing.T) {
	r := smallTrial(t)
	first := r.worker(0, "--master", r.listen, "--listen=127.0.0.1:0", "--metrics=127.0.0.1:0")
	second := r.worker(1, "SPYGLASS_MASTER=", "--join", first.says(`gossiping address=(\S+)`))
	if status, _ := first.get("/readyz"); status != http.StatusServiceUnavailable {
		t.Errorf("a worker without a master answers /readyz with %d", status)
	}
	r.finishes(r.master(), first, second)
}

func testInputFlags(t *testing.T) {
	dir := t.TempDir()
	rows := "y,colour,x\n"
	for i := range 60 {
		rows += fmt.Sprintf("%d,%s,%d\n", i%7+i/20, []string{"red", "green", "blue"}[i/20], i%7)
	}
	whole, shards := filepath.Join(dir, "all.csv"), filepath.Join(dir, "shards")
	write(t, whole, rows)
	spyglass(t, "split", whole, "--shards=3", "--out", shards)
	optimum := fitted(t, whole, "--target=y", "--loss=squared", "--l1=0.01")
	r := newTrial(t, filepath.Join(shards, "shard-{shard}.csv"), 3, optimum, "--loss=squared", "--l1=0.01")
	master := r.master("--target=y")
	r.finishes(master, r.workers()...)
	master.exits(0, `the target is column "y"`, `"colour" \(3\)`)
	// The checkpoint's fingerprints show that the shards are read the same way.
	r.finishes(r.master(), r.workers("--target=y")...)
}

func testClaimants(t *testing.T) {
	r := smallTrial(t)
	master, first := r.master(), r.worker(0)
	master.says("a worker joined")
	second := r.worker(0)
	second.says("waiting as its spare")
	r.worker(2).exits(2, "--shard is 2, but the job has 2 shards")
	r.worker(1, "--job=other").exits(2, `of job "other"`)
	master.until("one holder and one spare", func() bool { return master.metric("workers_alive") == 1 && master.metric("workers_spare") == 1 })
	for path, want := range map[string]int{"/healthz": http.StatusOK, "/readyz": http.StatusServiceUnavailable} {
		if status, _ := master.get(path); status != want {
			t.Errorf("%s answers %d, want %d", path, status, want)
		}
	}
	_ = first.Signal(syscall.SIGTERM)
	first.exits(143)
	second.says("read the shard")
	third := r.worker(0)
	third.says("waiting as its spare")
	r.finishes(master, second, third, r.worker(1))
}

func testBadShard(t *testing.T) {
	r := smallTrial(t)
	write(t, filepath.Join(r.data, "shard-1.svm"), "1 1:1\n-1 2:nan\n")
	master, bad := r.master("--linger=1m"), r.worker(1)
	bad.exits(2, `shard-1.svm:2`)
	r.worker(0).exits(2, `shard 1: .*shard-1.svm:2`) // though it comes after the job has failed
	master.exits(2, `shard 1: .*shard-1.svm:2`)

	master, bad = r.master("--linger=0"), r.worker(1, "--data=absent.svm")
	master.exits(2, "shard 1: absent.svm")
	bad.exits(2, "absent.svm")
}

func testLimit(t *testing.T) {
	r := smallTrial(t)
	master, workers := r.master("--max-epochs=4"), r.workers()
	for _, p := range append(workers, master) {
		p.exits(3, "stopped at a limit")
	}
	r.saved("limit")
}

func testMissingShard(t *testing.T) {
	r := smallTrial(t)
	master, workers := r.midRun(nil)
	workers[1].kill()
	master.says(`lost a worker.* shard=1`)
	_ = master.Signal(syscall.SIGINT)
	master.exits(130)
	best := r.saved("interrupted")
	r.removeModel()

	// The next master never has all its workers, and still has the model to give.
	r.slow.Store(false)
	r.master("--join-timeout=2s", "--linger=0").exits(3, "waiting for shard.* of 2", "waited 2s for shard.* 1 of 2; start")
	if again := r.saved("limit"); again.Objective != best.Objective {
		t.Errorf("objective %v, want the checkpoint's %v", again.Objective, best.Objective)
	}
}

func testResume(t *testing.T) {
	r := smallTrial(t)
	master, workers := r.midRun(nil)
	_ = master.Signal(syscall.SIGTERM)
	master.exits(143)
	r.saved("interrupted")
	r.master("--l2=1").exits(2, "different problem: its l2")

	newest := filepath.Join(r.checkpoint, "checkpoint")
	if err := os.Truncate(newest, 200); err != nil {
		t.Fatal(err)
	}
	master = r.master()
	r.finishes(master, workers...)
	master.says("falling back to the previous checkpoint")
	master.says(`resuming from the checkpoint" epochs=[1-9]`)
}

func testRestartAfterFinish(t *testing.T) {
	r := smallTrial(t)
	master, workers := r.master("--tol=0.1"), r.workers()
	for _, p := range append(workers, master) {
		p.exits(0)
	}
	if gap := master.summary().Gap; gap < 1e-6 {
		t.Fatalf("the loose run has gap %v, which leaves nothing for the tight one", gap)
	}
	r.finishes(r.master(), r.workers()...)

	r.removeModel()
	master = r.master("--linger=0")
	r.finishes(master)
	master.says("checkpoint is of a finished job")

	write(t, filepath.Join(r.data, "shard-1.svm"), "1 1:1\n")
	for _, p := range append(r.workers(), r.master("--linger=1m")) {
		p.exits(2, "the data of shard 1 has changed")
	}
}

func testCredentials(t *testing.T) {
	r := smallTrial(t)
	ours, theirs := filepath.Join(r.dir, "ours"), filepath.Join(r.dir, "theirs")
	spyglass(t, "keygen", "--out", ours)
	spyglass(t, "keygen", "--out", theirs)
	master := r.master("--credentials", ours)
	r.worker(0).exits(2, "requires credentials")
	r.worker(0, "--credentials", theirs).exits(2, "does not hold this job's credentials")
	r.worker(0, "SPYGLASS_MASTER=", "--join", r.listen, "--credentials", theirs, "--master-timeout=1s").exits(1, "no member answers")

	// This one trusts the master, which does not trust it.
	authority, _ := os.ReadFile(filepath.Join(ours, "ca.crt"))
	own, _ := os.ReadFile(filepath.Join(theirs, "ca.crt"))
	write(t, filepath.Join(theirs, "ca.crt"), string(authority)+string(own))
	r.worker(0, "--credentials", theirs).exits(2, "refused this worker's credentials")

	master.says("refused a caller without this job's credentials")
	if bytes, members := master.metric(`message_bytes_total{direction="down"}`), master.metric("gossip_members"); bytes != 0 || members != 1 {
		t.Errorf("strangers were sent %v bytes, and gossip has %v members", bytes, members)
	}
	r.finishes(master, r.worker(0, "--credentials", ours), r.worker(1, "--credentials", ours, "SPYGLASS_MASTER=", "--join", r.listen))
}
