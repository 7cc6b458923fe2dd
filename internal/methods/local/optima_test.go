package local_test

import (
	"math"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/spyglass/spyglass/internal/cli/program"
	flags "github.com/spyglass/spyglass/internal/cli/train"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/job"
)

// checkKnownOptimum checks that each method solves the named problem to 1e-6, and returns the results.
func checkKnownOptimum(t *testing.T, name string, solvers ...string) []*job.Result {
	t.Helper()
	known := reference.Problem(t, name)
	var parsed flags.Problem
	if _, err := kong.Must(&parsed, program.LibraryOptions...).Parse(known.Flags); err != nil {
		t.Fatal(err)
	}
	goal, err := parsed.Goal()
	if err != nil {
		t.Fatal(err)
	}
	table, err := read.Files([]string{known.Data}, data.Options{})
	if err != nil {
		t.Fatal(err)
	}
	var results []*job.Result
	for _, m := range solvers {
		result := solve(t, job.Config{Goal: goal, Method: named(m), Tol: 1e-6}, table)
		// The least exact of the known optima are good to 1e-8.
		if off := result.Objective - known.Objective; math.Abs(off) > 1e-6*known.Objective+1e-8 || off > result.Gap+1e-8 {
			t.Errorf("%s on %s: the objective is %v with gap %v, want %v", m, name, result.Objective, result.Gap, known.Objective)
		}
		results = append(results, result)
	}
	return results
}

func TestKnownOptimaAreReached(t *testing.T) {
	checkKnownOptimum(t, "rcv1-hinge", "sdca")
	checkKnownOptimum(t, "rcv1-ridge", "")
	checkKnownOptimum(t, "rcv1-svm", "")
	checkKnownOptimum(t, "heart-hinge", "pdcd", "sdca")
	checkKnownOptimum(t, "housing-quantile", "pdcd")
	checkKnownOptimum(t, "colon-lasso", "cd", "approx")
	checkKnownOptimum(t, "madelon-7", "cd", "approx")
}

func TestSDCACopesWithASmallL2(t *testing.T) {
	table, err := read.Files([]string{reference.File(t, "a1a.svm")}, data.Options{})
	if err != nil {
		t.Fatal(err)
	}
	spec := problem.Spec{Loss: "hinge", L2: 1e-7, NoIntercept: true}
	checkBracket(t, solve(t, config("sdca", spec, 0, 1e-4), table), solve(t, config("pdcd", spec, 0, 1e-4), table))
}

func TestJumpsAreIdentified(t *testing.T) {
	for _, result := range checkKnownOptimum(t, "a1a-tv", "rpsd", "arpsd") {
		values, jumps := result.Model.Coefficients[0].Values, 0
		for k := range values[1:] {
			if values[k] != values[k+1] {
				jumps++
			}
		}
		if len(values) != 123 || jumps != 9 {
			t.Errorf("%s left %d jumps among %d coefficients, want 9 among 123", result.Method, jumps, len(values))
		}
	}
}

func TestARPSDExploresAThirdOfISTAsSubspaces(t *testing.T) {
	for _, name := range []string{"a1a-tv", "rcv1-mid"} {
		if r := checkKnownOptimum(t, name, "arpsd", "ista"); r[0].Subspaces == 0 || 3*r[0].Subspaces > r[1].Subspaces {
			t.Errorf("%s: arpsd explored %d subspaces, and ista %d", name, r[0].Subspaces, r[1].Subspaces)
		}
	}
}
