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
	r := newTrial(t)
	m := r.master()
	byGossip := func(c *transport.WorkerConfig) { c.Master, c.Join = "", []string{m.address} }
	r.finishes(m, r.worker(m, 0), r.worker(m, 1, byGossip))
	if s := m.result.Summary; s.Workers != 2 || s.BytesUp == 0 || s.BytesDown == 0 || m.result.Model.Nonzeros() != s.Nonzeros {
		t.Errorf("got %+v", s)
	}
}

func TestASecondClaimantWaitsAsASpareAndTakesOver(t *testing.T) {
	r := newTrial(t)
	r.config.TakeoverDelay = time.Hour // which does not hold back a claimant
	midRun := r.pauseMidRun()
	m := r.master()
	first := r.worker(m, 0)
	first.says("read the shard")
	second := r.worker(m, 0)
	second.says("waiting as its spare")
	other := r.worker(m, 1)
	midRun(func() {
		if second.said("read the shard") > 0 {
			t.Error("the spare was given a shard that was held")
		}
		first.stop()
		if err := first.wait(); !errors.Is(err, context.Canceled) {
			t.Errorf("the first claimant ended with %v", err)
		}
	})
	r.finishes(m, second, other)
	second.says("read the shard")
}

func TestAStandbyTakesOverTheShardThatLostItsWorker(t *testing.T) {
	r := newTrial(t)
	midRun := r.pauseMidRun()
	m := r.master()
	kept, lost := r.worker(m, 0), r.worker(m, 1)
	var spare *process
	midRun(func() {
		spare = r.worker(m, 0, standby)
		lost.stop()
		<-lost.done
	})
	r.finishes(m, kept, spare)
	m.says(`"a standby took over" shard=1`)
}

func TestJoinTimeoutNamesTheMissingShards(t *testing.T) {
	r := newTrial(t)
	r.config.Shards, r.config.TakeoverDelay = 4, time.Hour
	// On a busy machine the workers may come too late, and then the test allows longer.
	for timeout := 150 * time.Millisecond; timeout < hang; timeout *= 2 {
		r.config.JoinTimeout = timeout
		m := r.master()
		// Shard 0 is kept for its own worker, so the standby does not get it.
		worker, spare := r.worker(m, 1), r.worker(m, 0, standby)
		err := m.wait()
		worker.stop()
		spare.stop()
		if m.said("a worker joined") == 0 || m.said("a standby joined") == 0 {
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
	r := newTrial(t)
	m := r.master()
	for want, change := range map[string]func(*stream.Hello){
		"protocol version": func(h *stream.Hello) { h.Version = wire.Version + 1 },
		`of job "other"`:   func(h *stream.Hello) { h.Job = "other" },
		"name must have":   func(h *stream.Hello) { h.Name = "" },
		"WorkerConfig.Shard is 2, but the job has 2 shards": func(h *stream.Hello) { h.Shard = new(2) },
		"WorkerConfig.Shard is -1":                          func(h *stream.Hello) { h.Shard = new(-1) },
		"none of the shards 0 to 1":                         func(h *stream.Hello) { h.Shard, h.Standby = nil, []int{-1, 2} },
	} {
		hello := stream.Hello{Version: wire.Version, Job: r.config.Job, Name: "caller", Shard: new(0)}
		change(&hello)
		conn, err := stream.Dial(t.Context(), network.Policy{}, m.address, hang)
		check(t, err)
		conn.Tell(stream.Control{Hello: &hello})
		_, err = conn.Receive()
		conn.Close()
		if end, ok := errors.AsType[*stream.End](err); !ok || end.Verdict != stream.BadInput || !strings.Contains(end.Reason, want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
	stranger := r.worker(m, 0, func(c *transport.WorkerConfig) { c.Job = "other" })
	if err := stranger.wait(); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), "check Node.Job") {
		t.Errorf("a worker of another job ended with %v", err)
	}
	r.finishes(m, r.worker(m, 0), r.worker(m, 1))
}

func TestANewMasterResumesFromTheCheckpointWithTheSameWorkers(t *testing.T) {
	r := newTrial(t)
	r.config.Checkpoint = t.TempDir()
	midRun := r.pauseMidRun()
	first := r.master()
	workers := []*process{r.worker(first, 0), r.worker(first, 1)}
	midRun(first.stop)
	check(t, first.wait())
	before := first.result
	if before.Status != engine.Interrupted || before.Nonzeros == 0 {
		t.Fatalf("the first master ended with %+v", before.Summary)
	}

	var certificates []job.Event
	r.config.Listen = first.address
	r.train.Observe = func(e job.Event) {
		if e.Kind == job.Certificate {
			certificates = append(certificates, e)
		}
	}
	r.finishes(r.master(), workers...)
	if e := certificates[0]; e.Objective > before.Objective*(1+1e-12) || e.Epochs < before.Epochs || e.BytesUp <= before.BytesUp {
		t.Errorf("the second master began at %+v, but the first had reached %+v", e.Progress, before.Summary)
	}
	for shard, w := range workers {
		if reads := w.said("read the shard"); reads != 1 {
			t.Errorf("shard %d was read %d times", shard, reads)
		}
	}
}

func TestWorkersAndSparesLearnTheVerdict(t *testing.T) {
	for verdict, saveErr := range map[stream.Verdict]error{
		stream.Finished: nil, stream.Limit: fmt.Errorf("%w: the reason", job.ErrLimit),
		stream.BadInput: usage.Errorf("the reason"), stream.Failed: errors.New("the reason"),
	} {
		t.Run(string(verdict), func(t *testing.T) {
			r := newTrial(t)
			r.saveErr, r.config.TakeoverDelay = saveErr, time.Hour
			if verdict == stream.Limit {
				r.train.MaxEpochs = 1
			}
			m := r.master()
			spare := r.worker(m, 0, standby)
			m.says("a standby joined")
			for k, w := range []*process{spare, r.worker(m, 0), r.worker(m, 1)} {
				err := w.wait()
				if (err == nil) != (verdict == stream.Finished) || err != nil && !strings.HasSuffix(err.Error(), ": the reason") ||
					errors.Is(err, transport.ErrLimit) != (verdict == stream.Limit) || errors.Is(err, usage.Err) != (verdict == stream.BadInput) {
					t.Errorf("worker %d ended with %v", k, err)
				}
			}
		})
	}
}

func TestTheMasterLingersUntilAbsentWorkersHaveTheVerdict(t *testing.T) {
	r := newTrial(t)
	r.config.JoinTimeout, r.config.Linger = time.Nanosecond, time.Hour
	m := r.master()
	m.says("staying to tell absent workers")
	for shard := range 2 {
		if err := r.worker(m, shard).wait(); err == nil || !strings.Contains(err.Error(), "the master says: waited") {
			t.Errorf("the late worker of shard %d ended with %v", shard, err)
		}
	}
	select {
	case <-m.done:
	case <-time.After(hang / 2):
		t.Error("the master stays although every worker has been told")
	}
}
