package job_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/sim"
)

// Scans pass over columns along a path, so a feature wrongly left out would break the conditions.
func TestEveryModelOfAPathIsOptimal(t *testing.T) {
	for seed := range uint64(seedCount(15, 100)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			r := rand.New(rand.NewPCG(seed, 3))
			s, c := randomJob(r)
			c.Spec.NonNegative = false
			c.Path = 6
			c.Tol = 1e-8
			result := simulate(t, c, pick(r, delays...), s.table(t).Split(3))
			if len(result.Models) != 6 {
				t.Fatalf("the path has %d models, want 6", len(result.Models))
			}
			for k, m := range result.Models {
				objective, violation := s.evaluate(c.Spec, m)
				if !(violation <= 1e-3 && math.Abs(objective-result.Path[k].Objective) <= 1e-9*objective) {
					t.Errorf("model %d is off by %g, with objective %v, not %v", k, violation, objective, result.Path[k].Objective)
				}
			}
			if first, last := result.Path[0], result.Path[5]; math.Abs(last.L1/first.L1-*c.L1Frac) > 1e-12 || result.L1 != last.L1 {
				t.Errorf("the path runs from %v to %v", first.L1, last.L1)
			}
		})
	}
}

func heldOutLoss(spec problem.Spec, s sample, r *job.Result, k int) float64 {
	m := *r.Models[k]
	m.L1 = 0
	loss, _ := s.evaluate(spec, &m)
	return loss
}

func chosen(r *job.Result) int {
	return slices.IndexFunc(r.Path, func(row job.PathRow) bool { return row.Chosen })
}

func TestValidationChoosesTheLowestLossOrTheSparsestWithinAStandardError(t *testing.T) {
	for _, loss := range []string{"logistic", "squared"} {
		all, spec := draw(rand.New(rand.NewPCG(4, 4)), loss, 400, 60, 0.5), problem.Spec{Loss: loss}
		train, held := sample{all.a[:100], all.y[:100], all.w[:100]}, sample{all.a[100:], all.y[100:], all.w[100:]}
		c := job.Config{Goal: job.Goal{Spec: spec}, Validation: func(data.Schema) (*data.Table, error) { return held.table(t), nil }}
		best := simulate(t, c, "none", train.table(t).Split(2))
		c.OneSE = true
		sparser := simulate(t, c, "none", train.table(t).Split(2))
		k := chosen(best)
		for other, row := range best.Path {
			if want := heldOutLoss(spec, held, best, other); math.Abs(row.Validation.Loss-want) > 1e-10 || want < best.Path[k].Validation.Loss-1e-10 {
				t.Errorf("%s: row %d scores %v, want %v; row %d was chosen", loss, other, row.Validation.Loss, want, k)
			}
		}
		threshold, j := best.Path[k].Validation.Loss+best.Path[k].Validation.StandardError, chosen(sparser)
		if k == 0 || k == len(best.Path)-1 || best.L1 != best.Path[k].L1 || j > k || best.Path[j].Validation.Loss > threshold || best.Path[j-1].Validation.Loss <= threshold {
			t.Errorf("%s: rows %d and %d were chosen", loss, k, j)
		}
	}
}

// With as many folds as rows the folds are known, whatever the shuffle.
func TestCrossValidationEqualsLeavingEachRowOut(t *testing.T) {
	s, spec := draw(rand.New(rand.NewPCG(5, 5)), "squared", 12, 5, 1), problem.Spec{Loss: "squared"}
	r := simulate(t, job.Config{Goal: job.Goal{Spec: spec, Path: 3, PathRatio: 0.05, Folds: 12}, Tol: 1e-10}, "none", s.table(t).Split(1))
	if len(r.Path) != 3 {
		t.Fatalf("the path has %d rows, want 3", len(r.Path))
	}
	for _, row := range r.Path {
		want := 0.0
		for i := range s.a {
			s.w[i] = 0
			without := simulate(t, job.Config{Goal: job.Goal{Spec: spec, L1: &row.L1}, Tol: 1e-10}, "none", s.table(t).Split(1))
			s.w[i] = 1
			without.Model.L1 = 0
			only := sample{s.a, s.y, make([]float64, 12)}
			only.w[i] = 1
			loss, _ := only.evaluate(spec, without.Model)
			want += loss / 12
		}
		if math.Abs(row.Validation.Loss-want) > 1e-6*want {
			t.Errorf("at l1 = %v the score is %v, want %v", row.L1, row.Validation.Loss, want)
		}
	}
}

func TestARareClassIsSplitOverTheFoldsWhateverTheShards(t *testing.T) {
	s := draw(rand.New(rand.NewPCG(6, 6)), "logistic", 80, 4, 1)
	clear(s.y)
	s.y[1], s.y[51] = 1, 1
	c := job.Config{Goal: job.Goal{Path: 2, PathRatio: 0.9, Folds: 5}}
	for _, workers := range []int{1, 2, 8, 80} {
		// A fold that trained without the class would give its rows a loss without bound.
		if loss := simulate(t, c, "none", s.table(t).Split(workers)).Path[0].Validation.Loss; loss > 0.15 {
			t.Errorf("%d workers: the held-out loss is %v", workers, loss)
		}
	}
	s.y[51] = 0
	if _, err := (sim.World{}).Drive(t.Context(), c, s.table(t).Split(2)); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), `label "1" has one`) {
		t.Errorf("a class of one row: %v", err)
	}
}

func TestAStoppedCrossValidationChoosesByTheScoresSoFar(t *testing.T) {
	shards := draw(rand.New(rand.NewPCG(4, 4)), "logistic", 120, 60, 0.5).table(t).Split(2)
	c := job.Config{Goal: job.Goal{Path: 8, Folds: 4}}
	c.MaxEpochs = simulate(t, c, "none", shards).Epochs * 3 / 4
	r, err := sim.World{}.Drive(t.Context(), c, shards)
	if err != nil {
		t.Fatal(err)
	}
	if k := chosen(r); r.Status != "limit" || k < 0 || k == 7 || r.Model.L1 != r.Path[k].L1 {
		t.Errorf("got %+v", r.Summary)
	}
}

// trainEitherWay trains to convergence in sim mode, or in one process. Only there may the Hessian's working set grow.
func trainEitherWay(t *testing.T, c job.Config, s sample, workers int, simulated bool) *job.Result {
	t.Helper()
	if simulated {
		return simulate(t, c, "none", s.table(t).Split(workers))
	}
	c.Shards = workers
	r, err := fit.Run(t.Context(), c, s.table(t), time.Now())
	if err != nil || r.Status != engine.Converged {
		t.Fatalf("the run ended with %+v and %v", r, err)
	}
	return r
}

// Wide data makes the working set grow, and near twins are too much for the path's Hessian.
func TestLongPathsOnDenseDataAreOptimal(t *testing.T) {
	for seed := range uint64(seedCount(12, 200)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			r := rand.New(rand.NewPCG(seed, 8))
			spec := problem.Spec{Loss: pick(r, append(smoothLosses, "squared", "squared")...), L2: pick(r, 0, 0, 1e-3), Standardize: r.IntN(2) == 0, NoIntercept: r.IntN(4) == 0, NonNegative: r.IntN(6) == 0}
			s := draw(r, spec.Loss, pick(r, 30, 120), pick(r, 40, 400), 1)
			for distance := pick(r, 0, 1e-6, 1e-2); len(s.a[0])%10 < 2; {
				for i, row := range s.a {
					s.a[i] = append(row, distance*s.y[i]-row[len(row)%7])
				}
			}
			c := job.Config{Goal: job.Goal{Spec: spec, Path: 30, PathRatio: pick(r, 1e-2, 1e-4)}, Tol: 1e-7}
			result := trainEitherWay(t, c, s, pick(r, 1, 3), r.IntN(3) == 0)
			for k, m := range result.Models {
				objective, violation := s.evaluate(spec, m)
				if !(violation <= 1e-3 && math.Abs(objective-result.Path[k].Objective) <= 1e-8*objective) {
					t.Errorf("model %d is off by %g, with objective %v, not %v", k, violation, objective, result.Path[k].Objective)
				}
			}
		})
	}
}

// Another master would take over from one that failed, and reach the same models far more slowly.
func TestAPathOnDenseDataTakesFewRounds(t *testing.T) {
	for _, c := range []struct {
		loss                      string
		rows, features, maxEpochs int
	}{{"squared", 60, 1500, 30}, {"squared", 300, 40, 2}, {"logistic", 300, 40, 200}, {"multinomial", 300, 20, 250}, {"huber", 300, 40, 300}} {
		s := draw(rand.New(rand.NewPCG(9, 9)), c.loss, c.rows, c.features, 1)
		config := job.Config{Goal: job.Goal{Spec: problem.Spec{Loss: c.loss}, Path: 50, PathRatio: 0.01}}
		if r := trainEitherWay(t, config, s, 3, c.rows > c.features); r.Epochs > c.maxEpochs {
			t.Errorf("%+v took %d epochs", c, r.Epochs)
		}
	}
}
