package baseline

import (
	"math"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/engine/enginetest"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
	"github.com/spyglass/spyglass/sparse"
)

const rows, features = 160, 50

var eightShards = []int{0, 10, 30, 60, 80, 80, 120, 140, rows}

func correlated() *enginetest.Lasso { return enginetest.NewLasso(rows, features, 0.5, 0.05, 0.01) }

func TestISTAOnEightWorkersIsPlainProximalGradient(t *testing.T) {
	for quantise, rounding := range map[bool]float64{false: 1e-12, true: 1e-6} {
		lasso := correlated()
		w := enginetest.New(t, lasso, eightShards...)
		w.Run.Network.Quantise = quantise
		m := newProximalGradient(w.Run, false)
		w.Begin(m, NewGradientWorker)
		x, epochs := make([]float64, features), 0
		w.Finish(engine.Converged, func(int, wire.Message) {
			for ; epochs < w.Run.Epochs; epochs++ {
				for j, g := range lasso.Gradient(x, 0, rows) {
					x[j] = enginetest.Soft(x[j]-m.step*g, m.step*lasso.L1) / (1 + m.step*lasso.L2)
				}
			}
			if d := enginetest.Distance(w.Point(), x); d > rounding {
				t.Fatalf("quantise %v: iterate %d is off by %g", quantise, epochs, d)
			}
		})
		if epochs < 100 || w.Run.Subspaces != int64(features*epochs) {
			t.Errorf("%d subspaces in %d iterations", w.Run.Subspaces, epochs)
		}
	}
}

func TestStepComesFromTheWholeLossHoweverItIsSplit(t *testing.T) {
	for _, lasso := range []*enginetest.Lasso{correlated(), enginetest.NewLasso(rows, features, 0, 0.05, 0), enginetest.NewLasso(rows, 5, 1, 0.05, 0)} {
		// The gradient is affine, so its differences are the Hessian's products.
		n := len(lasso.Rows[0])
		origin := lasso.Gradient(make([]float64, n), 0, rows)
		v, largest := slices.Repeat([]float64{1}, n), 0.0
		for range 500 {
			v = lasso.Gradient(v, 0, rows)
			sparse.Axpy(v, -1, origin)
			largest = normalise(v)
		}
		for _, cuts := range [][]int{{0, rows}, eightShards} {
			w := enginetest.New(t, lasso, cuts...)
			m := newProximalGradient(w.Run, false)
			w.Begin(m, NewGradientWorker)
			for m.step == 0 {
				w.Step()
			}
			if got := fixedstep.StepTimesLipschitz / m.step / shard.EigenvalueMargin; math.Abs(got/largest-1) > 2e-3 {
				t.Errorf("%d workers: L is %v, want %v", len(cuts)-1, got, largest)
			}
		}
	}
}

func TestFISTAAndADMMNeedFewerRoundsThanISTA(t *testing.T) {
	rounds := func(name string) int {
		w := enginetest.New(t, correlated(), eightShards...)
		if name == "admm" {
			w.Begin(NewADMM(w.Run), NewADMMWorker)
		} else {
			w.Begin(newProximalGradient(w.Run, name == "fista"), NewGradientWorker)
		}
		w.Finish(engine.Converged, nil)
		if d := enginetest.Distance(w.Point(), correlated().Optimum()); d > 1e-4 {
			t.Errorf("%s ended %g from the optimum", name, d)
		}
		return w.Run.Epochs
	}
	if ista, fista, admm := rounds("ista"), rounds("fista"), rounds("admm"); 2*fista > ista || 2*admm > ista {
		t.Errorf("rounds: ista %d, fista %d, admm %d", ista, fista, admm)
	}
}

func TestADMMKeepsAnOptimalStart(t *testing.T) {
	w, optimum := enginetest.New(t, correlated(), eightShards...), correlated().Optimum()
	w.Run.Start = sparse.Nonzeros[space.Coordinate](nil, optimum)
	w.Run.Tol = 0
	w.Begin(NewADMM(w.Run), NewADMMWorker)
	for ; w.Run.Epochs < 10; w.Step() {
		if d := enginetest.Distance(w.Point(), optimum); d > 1e-5 {
			t.Fatalf("round %d: strayed %g from the optimum", w.Run.Epochs, d)
		}
	}
}
