package transport_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cluster/network"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/transport"
	"github.com/spyglass/spyglass/transport/internal/stream"
)

func TestTwoWorkersReachTheOptimumOfFit(t *testing.T) {
	tc := newTestCluster(t)
	m := tc.startMaster()
	byGossip := func(c *transport.WorkerConfig) {
		c.Master = ""
		c.Join = []string{m.address}
	}
	tc.expectOptimum(m, tc.startWorker(m, 0), tc.startWorker(m, 1, byGossip))
	if s := m.result.Summary; s.Workers != 2 || s.BytesUp == 0 || s.BytesDown == 0 || m.result.Model.Nonzeros() != s.Nonzeros {
		t.Errorf("got %+v", s)
	}
}

func TestASecondClaimantWaitsAsASpareAndTakesOver(t *testing.T) {
	tc := newTestCluster(t)
	tc.config.TakeoverDelay = time.Hour // it applies only to standbys, not to a worker that claims the shard
	midRun := tc.pauseMidRun()
	m := tc.startMaster()
	first := tc.startWorker(m, 0)
	first.waitForLog("read the shard")
	second := tc.startWorker(m, 0)
	second.waitForLog("waiting as its spare")
	other := tc.startWorker(m, 1)
	midRun(func() {
		if second.countLog("read the shard") > 0 {
			t.Error("the spare was given a shard that was held")
		}
		first.stop()
		if err := first.wait(); !errors.Is(err, context.Canceled) {
			t.Errorf("the first claimant ended with %v", err)
		}
	})
	tc.expectOptimum(m, second, other)
	second.waitForLog("read the shard")
}

func TestAStandbyTakesOverTheShardThatLostItsWorker(t *testing.T) {
	tc := newTestCluster(t)
	midRun := tc.pauseMidRun()
	m := tc.startMaster()
	kept, lost := tc.startWorker(m, 0), tc.startWorker(m, 1)
	var spare *process
	midRun(func() {
		spare = tc.startWorker(m, 0, standby)
		lost.stop()
		<-lost.done
	})
	tc.expectOptimum(m, kept, spare)
	m.waitForLog(`"a standby took over" shard=1`)
}

func TestJoinTimeoutNamesTheMissingShards(t *testing.T) {
	tc := newTestCluster(t)
	tc.config.Shards = 4
	tc.config.TakeoverDelay = time.Hour
	// On a busy machine the workers may come too late, and then the test allows longer.
	for timeout := 150 * time.Millisecond; timeout < testTimeout; timeout *= 2 {
		tc.config.JoinTimeout = timeout
		m := tc.startMaster()
		// Shard 0 is kept for its own worker, so the standby does not get it.
		worker, spare := tc.startWorker(m, 1), tc.startWorker(m, 0, standby)
		err := m.wait()
		worker.stop()
		spare.stop()
		if m.countLog("a worker joined") == 0 || m.countLog("a standby joined") == 0 {
			continue
		}
		want := "waited " + timeout.String() + " for shards 0, 2 and 3 of 4; start their workers, or raise MasterConfig.JoinTimeout"
		if err == nil || err.Error() != want {
			t.Fatalf("got %v, want %s", err, want)
		}
		if m.result.Status != engine.Limit || m.result.Model != nil {
			t.Errorf("got %+v", m.result.Summary)
		}
		return
	}
	t.Fatal("the workers never joined")
}

func TestUnsuitableWorkersAreRefusedAndTheJobGoesOn(t *testing.T) {
	tc := newTestCluster(t)
	m := tc.startMaster()
	for want, change := range map[string]func(*stream.Hello){
		"protocol version": func(h *stream.Hello) { h.Version = wire.Version + 1 },
		`of job "other"`:   func(h *stream.Hello) { h.Job = "other" },
		"name must have":   func(h *stream.Hello) { h.Name = "" },
		"WorkerConfig.Shard is 2, but the job has 2 shards": func(h *stream.Hello) { h.Shard = new(2) },
		"WorkerConfig.Shard is -1":                          func(h *stream.Hello) { h.Shard = new(-1) },
		"none of the shards 0 to 1": func(h *stream.Hello) {
			h.Shard = nil
			h.Standby = []int{-1, 2}
		},
	} {
		hello := stream.Hello{Version: wire.Version, Job: tc.config.Job, Name: "caller", Shard: new(0)}
		change(&hello)
		conn, err := stream.Dial(t.Context(), network.Policy{}, m.address, testTimeout)
		check(t, err)
		conn.SendControl(stream.Control{Hello: &hello})
		_, err = conn.Receive()
		conn.Close()
		if end, ok := errors.AsType[*stream.End](err); !ok || end.Code != stream.BadInput || !strings.Contains(end.Reason, want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
	otherJob := tc.startWorker(m, 0, func(c *transport.WorkerConfig) { c.Job = "other" })
	if err := otherJob.wait(); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), "check Node.Job") {
		t.Errorf("a worker of another job ended with %v", err)
	}
	tc.expectOptimum(m, tc.startWorker(m, 0), tc.startWorker(m, 1))
}

func TestANewMasterResumesFromTheCheckpointWithTheSameWorkers(t *testing.T) {
	tc := newTestCluster(t)
	tc.config.Checkpoint = t.TempDir()
	midRun := tc.pauseMidRun()
	first := tc.startMaster()
	workers := []*process{tc.startWorker(first, 0), tc.startWorker(first, 1)}
	midRun(first.stop)
	check(t, first.wait())
	before := first.result
	if before.Status != engine.Interrupted || before.Nonzeros == 0 {
		t.Fatalf("the first master ended with %+v", before.Summary)
	}

	var certificates []job.Event
	tc.config.Listen = first.address
	tc.train.Observe = func(e job.Event) {
		if e.Kind == job.Certificate {
			certificates = append(certificates, e)
		}
	}
	tc.expectOptimum(tc.startMaster(), workers...)
	if e := certificates[0]; e.Objective > before.Objective*(1+1e-12) || e.Epochs < before.Epochs || e.BytesUp <= before.BytesUp {
		t.Errorf("the second master began at %+v, but the first had reached %+v", e.Progress, before.Summary)
	}
	for shard, w := range workers {
		if reads := w.countLog("read the shard"); reads != 1 {
			t.Errorf("shard %d was read %d times", shard, reads)
		}
	}
}

func TestWorkersAndSparesLearnHowTheJobEnded(t *testing.T) {
	for code, saveErr := range map[stream.EndCode]error{
		stream.Finished: nil, stream.Limit: fmt.Errorf("%w: the reason", job.ErrLimit),
		stream.BadInput: usage.Errorf("the reason"), stream.Failed: errors.New("the reason"),
	} {
		t.Run(string(code), func(t *testing.T) {
			tc := newTestCluster(t)
			tc.saveErr = saveErr
			tc.config.TakeoverDelay = time.Hour
			if code == stream.Limit {
				tc.train.MaxEpochs = 1
			}
			m := tc.startMaster()
			spare := tc.startWorker(m, 0, standby)
			m.waitForLog("a standby joined")
			for k, w := range []*process{spare, tc.startWorker(m, 0), tc.startWorker(m, 1)} {
				err := w.wait()
				if (err == nil) != (code == stream.Finished) || err != nil && !strings.HasSuffix(err.Error(), ": the reason") ||
					errors.Is(err, transport.ErrLimit) != (code == stream.Limit) || errors.Is(err, usage.Err) != (code == stream.BadInput) {
					t.Errorf("worker %d ended with %v", k, err)
				}
			}
		})
	}
}

func TestTheMasterLingersUntilAbsentWorkersAreNotified(t *testing.T) {
	tc := newTestCluster(t)
	tc.config.JoinTimeout = time.Nanosecond
	tc.config.Linger = time.Hour
	m := tc.startMaster()
	m.waitForLog("staying to tell absent workers")
	for shard := range 2 {
		if err := tc.startWorker(m, shard).wait(); err == nil || !strings.Contains(err.Error(), "the master says: waited") {
			t.Errorf("the late worker of shard %d ended with %v", shard, err)
		}
	}
	select {
	case <-m.done:
	case <-time.After(testTimeout / 2):
		t.Error("the master stays although every worker has been told")
	}
}
