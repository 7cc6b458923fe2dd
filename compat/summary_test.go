package compat

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
)

const (
	defaultTol = 1e-4
	// l1Tol allows for the search that finds the largest useful l1.
	l1Tol = 1e-6
	// scoreTol allows for held-out losses, which no certificate bounds. It needs a --tol of 1e-8 or finer.
	scoreTol = 1e-3
)

// summary is the part of --json that says what was solved.
type summary struct {
	Status, Criterion  string
	L1, Objective, Gap float64
	Epochs, Workers    int
	Path               []struct {
		L1, Objective float64
		Chosen        bool
		Validation    struct {
			Loss          float64
			StandardError float64 `json:"standard_error"`
		}
	}
}

// event is a line of a trace.
type event struct {
	Event         string
	Worker        int
	Turnaround    float64
	Setup         bool
	L1, Objective float64
}

func decode[T any](t *testing.T, text string) T {
	t.Helper()
	var value T
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	return value
}

// events returns a trace's events of one kind.
func events(t *testing.T, trace, kind string) []event {
	t.Helper()
	var found []event
	for line := range strings.Lines(trace) {
		if e := decode[event](t, line); e.Event == kind {
			found = append(found, e)
		}
	}
	return found
}

// checkSameSolution checks that two runs that converged to tol solved one
// problem: each objective is then within tol of the same optimum.
func checkSameSolution(t *testing.T, want, got summary, tol float64) {
	t.Helper()
	same := func(wantL1, gotL1, wantObjective, gotObjective float64) bool {
		// A relative change in l1 moves the optimum by at most as much.
		shift := math.Abs(wantL1-gotL1) / max(wantL1, math.SmallestNonzeroFloat64)
		return shift <= l1Tol && near(wantObjective, gotObjective, tol+shift+rounding)
	}
	if got.Status != "converged" || !same(want.L1, got.L1, want.Objective, got.Objective) {
		t.Errorf("%s at l1 %v with objective %v; want converged at %v with %v", got.Status, got.L1, got.Objective, want.L1, want.Objective)
	}
	if want.Criterion == "gap" && (got.Criterion != "gap" || got.Gap > (tol+rounding)*got.Objective) {
		t.Errorf("stopped on the %s with a gap of %v; want a gap within %v of the objective %v", got.Criterion, got.Gap, tol, got.Objective)
	}
	if len(got.Path) != len(want.Path) {
		t.Fatalf("the path has %d values of l1, want %d", len(got.Path), len(want.Path))
	}
	for k, w := range want.Path {
		g := got.Path[k]
		sameScore := near(w.Validation.Loss, g.Validation.Loss, scoreTol) &&
			math.Abs(w.Validation.StandardError-g.Validation.StandardError) <= scoreTol*w.Validation.Loss
		if !same(w.L1, g.L1, w.Objective, g.Objective) || !sameScore || g.Chosen != w.Chosen {
			t.Errorf("path[%d] is %+v, want %+v", k, g, w)
		}
	}
}
