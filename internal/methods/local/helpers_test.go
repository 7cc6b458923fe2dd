package local_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
)

func config(name string, spec problem.Spec, l1, tol float64) job.Config {
	return job.Config{Goal: job.Goal{Spec: spec, L1: &l1}, Method: named(name), Tol: tol}
}

func train(t *testing.T, c job.Config, table *data.Table) *job.Result {
	t.Helper()
	result, err := fit.Run(context.Background(), c, table, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// solve is train for a run that must converge.
func solve(t *testing.T, c job.Config, table *data.Table) *job.Result {
	t.Helper()
	result := train(t, c, table)
	if result.Status != engine.Converged {
		t.Fatalf("%s ended as %s after %d epochs, with objective %v and gap %v, on %+v", result.Method, result.Status, result.Epochs, result.Objective, result.Gap, c.Spec)
	}
	return result
}

// sample is a small data set, written out so that tests can compute with it.
type sample struct {
	a               [][]float64
	target, weights []float64
}

// newSample returns rows with dense, sparse, off-centre, constant and absent
// features, and weights of which some are zero.
func newSample(random *rand.Rand, loss string, m, n int) sample {
	s := sample{make([][]float64, m), make([]float64, m), make([]float64, m)}
	for i := range s.a {
		s.a[i] = make([]float64, n)
		score := 0.5 + random.NormFloat64()
		for j := range n {
			switch {
			case j == 3:
				s.a[i][j] = 2
			case j == 5:
			case j%3 == 0:
				s.a[i][j] = 1 + random.NormFloat64()
			case i == j || random.IntN(3) == 0:
				s.a[i][j] = 2 * random.NormFloat64()
			}
			score += s.a[i][j] * math.Cos(float64(j)) * float64(j%2)
		}
		if i < 2 {
			score = float64(4*i - 3) // so that there are two classes
		}
		switch (problem.Spec{Loss: loss}).LossTraits().Task {
		case data.Binary:
			s.target[i] = math.Copysign(1, score+1)
		case data.Multiclass:
			s.target[i] = math.Round(max(-2, min(score, 0)))
		default:
			s.target[i] = 3 + score
		}
		s.weights[i] = float64(max(random.IntN(8), 3-i))
	}
	return s
}

func (s sample) table(t *testing.T) *data.Table {
	t.Helper()
	table, err := data.FromRows(reference.Rows(s.a), s.target, s.weights)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

// newSpec draws a problem with every option that goes with the penalty.
func newSpec(random *rand.Rand, loss, penaltyName string) problem.Spec {
	coinFlip := func() bool { return random.IntN(2) == 0 }
	spec := problem.Spec{Loss: loss, Penalty: penaltyName, NoIntercept: coinFlip(), Standardize: coinFlip()}
	if coinFlip() {
		spec.L2 = []float64{1e-3, 0.1}[random.IntN(2)]
	}
	if loss == "quantile" {
		spec.Quantile = 0.1 + 0.8*random.Float64()
	}
	if penaltyName == penalty.Group {
		spec.GroupSize = 3
		if coinFlip() {
			spec.GroupSize = 0
			spec.Groups = [][]string{{"7", "1"}, {"5", "6", "8"}}
		}
	}
	if penaltyName != penalty.TotalVariation {
		spec.NonNegative = coinFlip()
		if coinFlip() {
			spec.Factors = map[string]float64{"2": 0, "7": 2.5}
		}
		if spec.NonNegative && spec.L2 == 0 {
			delete(spec.Factors, "2") // which would leave no duality gap
		}
	}
	return spec
}

// named returns the default settings of a method, or nil for the empty name.
func named(name string) engine.Settings {
	s, err := methods.Named(name)
	if err != nil && name != "" {
		panic(err)
	}
	return s
}
