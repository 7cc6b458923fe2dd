package differential

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"
)

// sdca cannot solve the worst of these problems, and so has a limit on its epochs. It must solve the rest.
const maxDualEpochs, minDualSolved = 1000, 0.3

func TestSDCAsGapIsABoundOnAwkwardProblems(t *testing.T) {
	var solved atomic.Int64
	count := *problems / 2
	t.Run("seed", func(t *testing.T) {
		for seed := *firstSeed; seed < *firstSeed+count; seed++ {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				t.Parallel()
				p := draw(seed)
				p.options.L2 = dice{rand.New(rand.NewPCG(seed, 12))}.power(-5, 1)
				p.options.Method, p.options.Workers, p.options.MaxEpochs = "sdca", 1, maxDualEpochs
				p.options.Path = 0 // a limit would end it at another l1
				o, result := newObjective(p), p.train(t)
				got := o.value(o.flatten(result.Model))
				want, _ := o.reference()
				zero, _ := o.zero()
				report := fmt.Sprintf("%v: %s after %d epochs at %.10g (reported %.10g, gap %.2g); the reference has %.10g", p, result.Status, result.Epochs, got, result.Objective, result.Gap, want)
				switch {
				case result.Objective-result.Gap > want*(1+tol/100)+zero:
					t.Errorf("the gap is no bound: %s", report)
				case result.Status != "converged":
				case got > want+tol*got && got > zero:
					t.Errorf("a wrong model: %s", report)
				default:
					solved.Add(1)
				}
			})
		}
	})
	t.Logf("sdca solved %d of %d problems", solved.Load(), count)
	if float64(solved.Load()) < minDualSolved*float64(count) {
		t.Error("that is too few")
	}
}
