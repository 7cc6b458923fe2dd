package job_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/job"
)

func TestWarningsAreGivenOnceAndOutlastTheMaster(t *testing.T) {
	s, c := logisticJob()
	var heard []string
	c.Observe = func(e job.Event) {
		if e.Kind == job.Warning {
			heard = append(heard, e.Text)
		}
	}
	c.Warnings = []string{"from reading", "from reading"}
	want := []string{"from reading", "from the driver"}
	for range 2 {
		heard = nil
		m := newMaster(t, c)
		if c.Resume == nil {
			m.WarnForGood("from the driver")
		}
		r := converge(t, m, s.table(t).Split(2), func(int, wire.Envelope) {})
		if !slices.Equal(heard, want) || !slices.Equal(r.Warnings, want) || r.Rows != 500 || r.Model.Rows != 500 {
			t.Errorf("heard %q, and got %+v", heard, r.Summary)
		}
		c.Resume = m.Snapshot()
	}
}

func TestAWarningOfNoProgressGoesWhenAResumedJobConverges(t *testing.T) {
	s, c := logisticJob()
	shards := s.table(t).Split(2)
	c.Tol = 1e-30
	m := newMaster(t, c)
	r, err := runJob(t, m, shards, func(int, wire.Envelope) {})
	if err != nil || !strings.Contains(strings.Join(r.Warnings, ""), "no progress") {
		t.Fatalf("got %+v, %v", r, err)
	}
	c.Tol = 1e-6
	c.Resume = m.Snapshot()
	if r := converge(t, newMaster(t, c), shards, func(int, wire.Envelope) {}); r.Warnings != nil {
		t.Errorf("got %q", r.Warnings)
	}
}
