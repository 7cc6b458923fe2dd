//go:build long

package methods_test

import (
	"testing"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/spy"
)

// onRCV1 returns a function that trains the named problem on 8 workers, checks
// the optimum, and returns the coordinates exchanged, certificates included.
func onRCV1(t *testing.T, name string, l1, l2 float64) func(s engine.Settings, delay string) float64 {
	o := reference.Problem(t, name)
	shards := readTable(t, o).Split(8)
	return func(s engine.Settings, delay string) float64 {
		goal := job.Goal{Spec: problem.Spec{L2: l2, NoIntercept: true}, L1: &l1}
		r := simulate(t, job.Config{Goal: goal, Method: s}, delay, shards)
		checkOptimal(t, r, o.Objective, job.DefaultTol)
		t.Logf("%s, delay %s: %d epochs, %d coordinates", methods.Of(s).Name, delay, r.Epochs, r.CoordsUp+r.CoordsDown)
		return float64(r.CoordsUp + r.CoordsDown)
	}
}

func TestFixedStepsReachRCV1Mid(t *testing.T) {
	train := onRCV1(t, "rcv1-mid", 1e-4, 1e-3)
	for _, delay := range []string{"none", "exponential"} {
		reco := spy.Reconditioned{Explore: 4700.0, Accelerate: true}
		if ratio := train(dave.PG{}, delay) / train(reco, delay); ratio < 3 {
			t.Errorf("dave-pg exchanges only %.1f times as many coordinates as accelerated reco-i-spy", ratio)
		}
		train(spy.Identifying{}, delay)
	}
	// The methods that need 1/π times the epochs get a large π and one run, to save time.
	for _, s := range []engine.Settings{spy.Uniform{Pi: 0.5}, spy.Scaled{Pi: 0.5}, spy.IdentifyingScaled{Pi: 0.5}} {
		train(s, "exponential")
	}
	for _, s := range []engine.Settings{methods.ISTA{}, methods.FISTA{}, methods.ADMM{}} {
		train(s, "none")
	}
}

func TestISPYExchangesAFortiethOfDAvePG(t *testing.T) {
	train := onRCV1(t, "rcv1-sparse", 1e-3, 1e-4)
	ispy := spy.Identifying{Pi: 0.01}
	if ratio := train(dave.PG{}, "none") / train(ispy, "none"); ratio < 40 {
		t.Errorf("dave-pg exchanges only %.1f times as many coordinates", ratio)
	}
}
