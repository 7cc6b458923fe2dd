package checkpoint

import (
	"testing"

	"github.com/spyglass/spyglass/internal/job"
)

func TestCountsGoOnFromTheLastShown(t *testing.T) {
	s, _, err := Open(t.TempDir(), quiet)
	must(t, err)
	defer s.Close()
	// Each step is a new master, which resumes, trains to its own count, and shows that.
	for _, step := range []struct {
		resumed   *State
		own, want int
	}{{nil, 10, 10}, {stateAt(6), 7, 11}, {stateAt(6), 6, 11}, {stateAt(50), 51, 51}, {nil, 1, 1}, {stateAt(1), 2, 2}} {
		if got := s.Ledger(step.resumed).Totals(job.Counters{Epochs: step.own}).Epochs; got != step.want {
			t.Errorf("at epoch %d the metric is %d, want %d", step.own, got, step.want)
		}
	}
}
