//go:build long

package methods_test

import (
	"testing"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
)

// onRCV1 returns a function that trains the named problem on 8 workers, checks
// the optimum, and returns the coordinates exchanged, certificates included.
func onRCV1(t *testing.T, name string, l1, l2 float64) func(s methods.Settings, delay string) float64 {
	o := reference.Problem(t, name)
	shards := readTable(t, o).Split(8)
	return func(s methods.Settings, delay string) float64 {
		goal := job.Goal{Spec: problem.Spec{L2: l2, NoIntercept: true}, L1: &l1}
		r := simulate(t, job.Config{Goal: goal, Method: s}, delay, shards)
		checkOptimal(t, r, o.Objective, job.DefaultTol)
		t.Logf("%s, delay %s: %d epochs, %d coordinates", s.Name, delay, r.Epochs, r.CoordsUp+r.CoordsDown)
		return float64(r.CoordsUp + r.CoordsDown)
	}
}

func TestFixedStepsReachRCV1Mid(t *testing.T) {
	train := onRCV1(t, "rcv1-mid", 1e-4, 1e-3)
	for _, delay := range []string{"none", "exponential"} {
		reco := fixedStep("reco-i-spy", methods.FixedStep{Explore: new(4700.0), Accelerate: true})
		if ratio := train(methods.Settings{Name: "dave-pg"}, delay) / train(reco, delay); ratio < 3 {
			t.Errorf("dave-pg exchanges only %.1f times as many coordinates as accelerated reco-i-spy", ratio)
		}
		train(methods.Settings{Name: "i-spy"}, delay)
	}
	// The methods that need 1/π times the epochs get a large π and one run, to save time.
	for _, name := range []string{"u-spy", "s-spy", "is-spy"} {
		train(fixedStep(name, methods.FixedStep{Pi: new(0.5)}), "exponential")
	}
	for _, name := range []string{"ista", "fista", "admm"} {
		train(methods.Settings{Name: name}, "none")
	}
}

func TestISPYExchangesAFortiethOfDAvePG(t *testing.T) {
	train := onRCV1(t, "rcv1-sparse", 1e-3, 1e-4)
	ispy := fixedStep("i-spy", methods.FixedStep{Pi: new(0.01)})
	if ratio := train(methods.Settings{Name: "dave-pg"}, "none") / train(ispy, "none"); ratio < 40 {
		t.Errorf("dave-pg exchanges only %.1f times as many coordinates", ratio)
	}
}
