package differential

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/spyglass/spyglass"
)

var (
	problems  = flag.Uint64("problems", 210, "how many problems to try")
	firstSeed = flag.Uint64("first", 0, "the seed of the first")
)

const (
	tol = 1e-4 // the default
	// An objective counts as zero at the first of these for classes. For regression
	// it does at the loss of residuals that are the second times the targets' range.
	separated, interpolated = 1e-8, 1e-9
	// No more than these parts of the runs may stop because float64 cannot hold the
	// model, stop for another reason, or beat the reference clearly.
	maxUnrepresentable, maxLimited, maxBeaten = 0.08, 0.02, 0.02
)

func (p *problem) train(t *testing.T) *spyglass.Result {
	var rows []spyglass.Row
	for i, values := range p.rows {
		rows = append(rows, spyglass.Row{Label: p.target[i], Values: values})
	}
	data, err := spyglass.NewData(rows, p.weight)
	if err != nil {
		t.Fatal(err)
	}
	run := func(options spyglass.Options) (*spyglass.Result, error) {
		if p.simulate {
			return spyglass.Simulate(t.Context(), data, options, "exponential")
		}
		return spyglass.Train(t.Context(), data, options)
	}
	result, err := run(p.options)
	if err != nil && p.options.Path > 0 && strings.Contains(err.Error(), "has nowhere to fall to") {
		p.options.Path = 0
		result, err = run(p.options)
	}
	if err != nil && (!errors.Is(err, spyglass.ErrNotConverged) || result.Status != "limit") {
		t.Fatalf("%v: %v", p, err)
	}
	return result
}

// flatten returns a model as the objective takes it.
func (o *objective) flatten(m *spyglass.Model) []float64 {
	x := make([]float64, len(o.design[0])*o.outputs)
	for output, c := range m.Coefficients() {
		for k, feature := range c.Indices {
			x[int(feature-1)*o.outputs+output] = c.Values[k]
		}
		if !o.options.NoIntercept {
			x[len(o.unit)*o.outputs+output] = c.Intercept
		}
	}
	return x
}

// zero returns the objective that counts as zero, and the mean loss of a residual
// as wide as the range of the targets, any outlier aside.
func (o *objective) zero() (zero, wideLoss float64) {
	if o.classes > 0 {
		return separated, 1
	}
	targets := slices.Clone(o.target)
	if o.outlier >= 0 {
		targets = slices.Delete(targets, o.outlier, o.outlier+1)
	}
	if o.options.NoIntercept {
		targets = append(targets, 0)
	}
	width := slices.Max(targets) - slices.Min(targets)
	both := func(r float64) float64 { return (o.loss(0, []float64{r}) + o.loss(0, []float64{-r})) / 2 }
	return both(interpolated*width + 1e-15*slices.Max(targets)), both(width)
}

func TestNoAwkwardProblemConvergesToAWrongModel(t *testing.T) {
	var epochs, unrepresentable, limited, beaten atomic.Int64
	t.Run("seed", func(t *testing.T) {
		for seed := *firstSeed; seed < *firstSeed+*problems; seed++ {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				t.Parallel()
				p := draw(seed)
				o, result := newObjective(p), p.train(t)
				// Any model's objective bounds the optimum from above, so a weak reference raises no false alarm.
				got := o.value(o.flatten(result.Model))
				want, reached := o.reference()
				epochs.Add(int64(result.Epochs))
				zero, wideLoss := o.zero()
				allowed := tol * got
				if p.outlier >= 0 && p.options.Loss != "squared" {
					allowed = min(allowed, tol*wideLoss)
				}
				report := fmt.Sprintf("%v: %s after %d epochs at %.10g (reported %.10g, gap %.2g); the reference has %.10g", p, result.Status, result.Epochs, got, result.Objective, result.Gap, want)
				switch {
				case result.Status != "converged" && strings.Contains(fmt.Sprint(result.Warnings()), "cannot hold enough digits"):
					unrepresentable.Add(1)
				case result.Objective-result.Gap > want*(1+tol/100)+zero:
					t.Errorf("the gap is no bound: %s", report)
				case result.Status != "converged":
					limited.Add(1)
					t.Logf("%s; %q", report, result.Warnings())
					if len(result.Warnings()) == 0 {
						t.Error("the run gave up without saying why")
					}
				case got > want+allowed && got > zero:
					t.Errorf("a wrong model: %s", report)
				case reached > got*(1+tol/10)+zero:
					beaten.Add(1)
					t.Logf("the reference is weak: %s", report)
				}
			})
		}
	})
	t.Logf("of %d problems, %d stopped because float64 cannot hold the model and %d at another limit; in %d the reference was the worse", *problems, unrepresentable.Load(), limited.Load(), beaten.Load())
	t.Logf("a problem took %d epochs on average", epochs.Load()/int64(*problems))
	n := float64(*problems)
	if float64(unrepresentable.Load()) > maxUnrepresentable*n || float64(limited.Load()) > maxLimited*n || float64(beaten.Load()) > maxBeaten*n {
		t.Error("that is too many")
	}
}
