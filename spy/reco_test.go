package spy

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/engine/enginetest"
	"github.com/spyglass/spyglass/internal/core/wire"
)

func TestRhoIsThatOfEquation45(t *testing.T) {
	for _, c := range []struct{ l2, explore float64 }{{0, 10}, {0.05, 30}, {100, 50}} {
		lasso := enginetest.NewLasso(150, features, 0, 0.2, c.l2)
		w := begin(t, lasso, masterOf(Reconditioned{Explore: c.explore}))
		for w.Run.Epochs == 0 {
			w.Step()
		}
		r, root := w.Master.(*reconditioned), math.Sqrt(c.explore/features/2)
		// Our step is the thesis's largest for this L.
		kappa, smoothness := (1-root)/(1+root), 2/r.Step()+c.l2
		if want := max((kappa*smoothness-c.l2)/(1-kappa), 0); math.Abs(r.problem.rho-want) > 1e-12*want {
			t.Errorf("%+v: ρ is %v, want %v", c, r.problem.rho, want)
		}
	}
}

func TestRestartHasNoBarrierAndTheMaskFollowsTheCentre(t *testing.T) {
	w := begin(t, easy(), masterOf(Reconditioned{Inner: Epochs(3), Accelerate: true}))
	r := w.Master.(*reconditioned)
	w.Finish(engine.Converged, func(int, wire.Message) {
		if w.Run.Epochs == 0 {
			return
		}
		for worker, inbox := range w.Inbox {
			if !slices.ContainsFunc(inbox, func(m wire.Message) bool { i, ok := m.(*wire.Iterate); return ok && !i.Restart }) {
				t.Fatalf("epoch %d: worker %d has no point to work on", w.Run.Epochs, worker)
			}
		}
		if r.Mask().FollowSupport || !slices.Equal(r.Mask().Always, r.problem.centre.Index) || int(r.loop.number) != (w.Run.Epochs+2)/3 {
			t.Fatalf("epoch %d: loop %v, mask %+v, centre %v", w.Run.Epochs, r.loop.number, r.Mask(), r.problem.centre)
		}
	})
}

// Each loop's end is compared with the true proximal point, by the inequalities
// of algorithm 16. C1 promises that of C2 only in expectation, but with room to spare.
func TestInnerCriteriaHold(t *testing.T) {
	for _, inner := range []Inner{C1, C2, C3} {
		lasso := easy()
		w := begin(t, lasso, masterOf(Reconditioned{Explore: 30, Inner: inner}))
		w.Run.Tol = 1e-6
		r := w.Master.(*reconditioned)
		in, l := r.problem, r.loop.number
		w.Finish(engine.Converged, func(int, wire.Message) {
			if l > 0 && r.loop.number > l {
				centre, next := in.centre.Dense(features), r.last.Dense(features)
				truth, part := lasso.Proximal(centre, in.rho), in.rho/(2*in.mu+in.rho)
				allowed := math.Sqrt((1-delta)*part/math.Pow(l, 1+delta)) * enginetest.Distance(centre, truth)
				if inner == C3 {
					allowed = math.Sqrt(part/(4*math.Pow(l, 2+2*delta))) * enginetest.Distance(centre, next)
				}
				if d := enginetest.Distance(next, truth); d > allowed {
					t.Errorf("%s: loop %v ended %g from its solution, over the %g allowed", inner, l, d, allowed)
				}
			}
			in, l = r.problem, r.loop.number
		})
		if l < 10 {
			t.Errorf("%s: only %v loops", inner, l)
		}
	}
}

func TestAccelerationSavesEpochs(t *testing.T) {
	plain, _ := countEpochsAndCoordinates(t, easy(), masterOf(Reconditioned{}))
	if accelerated, _ := countEpochsAndCoordinates(t, easy(), masterOf(Reconditioned{Accelerate: true})); 2*accelerated > plain {
		t.Errorf("%d epochs with acceleration, %d without", accelerated, plain)
	}
}

func TestWarmStartIsDAvePGUntilTheSupportSettles(t *testing.T) {
	w, dense := begin(t, easy(), masterOf(Reconditioned{WarmStart: true})), begin(t, easy(), family(1)["u-spy"])
	for w.Master.(*reconditioned).warming {
		if !slices.Equal(w.Point(), dense.Point()) {
			t.Fatalf("epoch %d: the iterate is not dave-pg's", w.Run.Epochs)
		}
		w.Step()
		dense.Step()
	}
	if w.Run.Epochs < 3 || len(w.Master.Point().Index) > features/5 {
		t.Errorf("switched in epoch %d with a support of %d", w.Run.Epochs, len(w.Master.Point().Index))
	}
	w.Finish(engine.Converged, nil)
}

func TestInnerRulesAreReadOrRefused(t *testing.T) {
	for text, want := range map[Inner]int{"": 0, "epochs:12": 12, C3: 0} {
		if got, err := text.epochs(); got != want || err != nil {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []Inner{"3", "epochs", "epochs:", "epochs:0", "epochs:-1", "epochs:1.5", "c4", "epochs:99999999999999999999"} {
		if _, err := text.epochs(); !errors.Is(err, usage.Err) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}
