package job_test

import (
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/sim"
)

func TestATimeLimitEndsAJobWhoseWorkersNeverAnswer(t *testing.T) {
	_, c := logisticJob()
	c.MaxTime = time.Hour
	m := newMaster(t, c)
	m.Join(0, 0)
	m.Join(0, 1)
	var now time.Duration
	for !m.Done() {
		if m.Deadline() <= now {
			t.Fatalf("at %v the job waits with the deadline %v", now, m.Deadline())
		}
		now = m.Deadline()
		m.Tick(now)
	}
	if r, err := m.Result(); err != nil || r.Status != engine.Limit || r.Model != nil || now != c.MaxTime+job.MaxGrace {
		t.Errorf("at %v: got %+v, %v", now, r, err)
	}
}

func TestATimeLimitCutsTheSetUpAndTheSearchForLambdaMax(t *testing.T) {
	s, c := logisticJob()
	c.L1 = nil
	// A round trip takes 2 s, and the search begins after the third.
	for _, c.MaxTime = range []time.Duration{time.Millisecond, 4 * time.Second} {
		r, err := sim.World{Latency: time.Second}.Drive(t.Context(), c, s.table(t).Split(2))
		if err != nil {
			t.Fatal(err)
		}
		if r.Status != engine.Limit || r.VirtualSeconds > (c.MaxTime+job.MaxGrace).Seconds() {
			t.Errorf("with a limit of %v: got %+v", c.MaxTime, r.Summary)
		}
	}
}

func TestALowLimitOnEpochsLetsAnOrdinarySearchFinish(t *testing.T) {
	s, c := logisticJob()
	c.L1 = nil
	c.MaxEpochs = 1
	r, err := sim.World{Latency: time.Minute}.Drive(t.Context(), c, s.table(t).Split(2))
	if err != nil || r.Status != engine.Limit || r.Model == nil {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestGivingUpOnTheValidationRowsIsNoFailure(t *testing.T) {
	s, c := logisticJob()
	c.Validation = func(data.Schema) (*data.Table, error) { return nil, job.Stopped{Status: engine.Limit} }
	r, err := sim.World{}.Drive(t.Context(), c, s.table(t).Split(2))
	if err != nil || r.Status != engine.Limit || r.Model != nil {
		t.Errorf("got %+v, %v", r, err)
	}
}
