package thesis

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/report/compare"
	"github.com/spyglass/spyglass/internal/report/measure"
)

// outcomeWithCosts returns an outcome with a method for each cost. A cost of zero stands for a run that fell short.
func outcomeWithCosts(costs ...float64) outcome {
	o := outcome{Accuracies: []float64{1e-2}}
	for _, c := range costs {
		var run compare.RunSummary
		if c > 0 {
			run.Reached = []compare.Reached{{Spent: measure.Spent{Seconds: c, Coordinates: c, Epochs: c}}}
		}
		o.Methods = append(o.Methods, compare.MethodSummary{Runs: []compare.RunSummary{run}})
	}
	return o
}

func TestAgreementFollowsTheFigures(t *testing.T) {
	for _, c := range []struct {
		o     outcome
		holds bool
		ours  string
	}{
		{outcomeWithCosts(1, 2, 3), true, "one epoch 2, c3 3"},
		{outcomeWithCosts(1, 3, 2), false, "one epoch 3, c3 2"},
		{outcomeWithCosts(1, 2, 0), true, "c3 not reached"},
		{outcomeWithCosts(1, 0, 0), false, "one epoch not reached"},
	} {
		if got := relativeAccuracy([]outcome{c.o})[0]; got.holds != c.holds || !strings.Contains(got.ours, c.ours) {
			t.Errorf("got %+v, want %v with %q", got, c.holds, c.ours)
		}
	}
}

// Each experiment's methods, flags and claims must fit together; a tiny problem shows that quickly.
func TestEveryExperimentRuns(t *testing.T) {
	dir := t.TempDir()
	for _, e := range experiments() {
		e.file = ""
		e.generated = "--rows 100 --features 8"
		e.flags += " --seeds 1 --max-epochs 5"
		var log bytes.Buffer
		outcomes, err := e.run(dir, &log)
		if err != nil {
			t.Fatalf("%s: %v: %s", e.name, err, &log)
		}
		if pages, _ := filepath.Glob(filepath.Join(dir, e.name+"*.html")); len(pages) != len(outcomes) || len(e.claims(outcomes)) == 0 {
			t.Errorf("%s: %d pages for %d comparisons", e.name, len(pages), len(outcomes))
		}
	}
}

func TestMissingDataIsRefusedBeforeAnyWork(t *testing.T) {
	t.Setenv("SPYGLASS_DATA", t.TempDir())
	out := filepath.Join(t.TempDir(), "pages")
	var log bytes.Buffer
	status := Main([]string{"budget", "warm-start", "--out", out}, program.Streams{Out: io.Discard, Err: &log})
	if _, err := os.Stat(out); status != 2 || err == nil || !strings.Contains(log.String(), "set SPYGLASS_DATA to the directory that holds rcv1.svm.gz") {
		t.Errorf("status %d: %s", status, &log)
	}
}
