package qn_test

import (
	"math"
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/data/gen"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/sim"
	"github.com/spyglass/spyglass/spy"
)

// The safeguard makes the method converge whatever its Hessian and its
// surrogates are, so a fault in those shows only in what a run costs. The
// simulator repeats exactly; each budget is about 15% from the measured figure.

// simulate trains on generated text, on 8 workers.
func simulate(t *testing.T, delay string, patience float64, seed uint64) *job.Result {
	t.Helper()
	table, err := gen.Table(gen.Spec{Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	pattern, err := sim.ParseDelay(delay)
	if err != nil {
		t.Fatal(err)
	}
	c := job.Config{Goal: job.Goal{L1: new(3e-4), Seed: seed}, Tol: 1e-6}
	c.Method = spy.QN{Patience: patience}
	r, err := sim.World{Delay: pattern}.Drive(t.Context(), c, table.Split(8))
	if err != nil || r.Status != engine.Converged {
		t.Fatalf("got %+v, %v", r, err)
	}
	return r
}

func TestRoundsAndTrafficOnGeneratedText(t *testing.T) {
	var epochs, bytes int64
	for seed := range uint64(3) {
		r := simulate(t, "none", math.Inf(1), seed)
		epochs += int64(r.Epochs)
		bytes += r.BytesUp + r.BytesDown
	}
	if epochs > 135 || bytes > 760_000 {
		t.Errorf("three runs took %d epochs and %d bytes; want about 118 and 661,000", epochs, bytes)
	}
}

func TestNotWaitingForAStragglerSavesTime(t *testing.T) {
	var waiting, notWaiting float64
	for seed := range uint64(3) {
		waiting += simulate(t, "straggler:10", math.Inf(1), seed).VirtualSeconds
		notWaiting += simulate(t, "straggler:10", 2, seed).VirtualSeconds
	}
	if ratio := waiting / notWaiting; ratio < 1.15 {
		t.Errorf("not waiting is %.2f times as fast; want about 1.32", ratio)
	}
}
