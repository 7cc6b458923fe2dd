package spy

import (
	"slices"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/engine/enginetest"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
	"github.com/spyglass/spyglass/sparse"
)

const features = 100

func easy() *enginetest.Lasso { return enginetest.NewLasso(150, features, 0, 0.2, 0.05) }

func newWorker(s *shard.Shard, placement engine.Placement) engine.Worker {
	return fixedstep.NewWorker(s, placement, fixedstep.GradientStep)
}

func begin(t *testing.T, lasso *enginetest.Lasso, master func(*engine.Run) engine.Master) *enginetest.World {
	w := enginetest.New(t, lasso, 0, 40, 100, 150)
	w.Begin(master(w.Run), newWorker)
	return w
}

func masterOf(s engine.Settings) func(*engine.Run) engine.Master {
	m, err := s.Method()
	if err != nil {
		panic(err)
	}
	return m.NewMaster
}

// family returns each method's master for the probability pi.
func family(pi float64) map[string]func(*engine.Run) engine.Master {
	return map[string]func(*engine.Run) engine.Master{
		"u-spy":  masterOf(Uniform{Pi: pi}),
		"i-spy":  masterOf(Identifying{Pi: pi, NoSafeguard: true}),
		"s-spy":  masterOf(Scaled{Pi: pi}),
		"is-spy": masterOf(IdentifyingScaled{Pi: pi}),
	}
}

func TestPiOneIsDAvePG(t *testing.T) {
	iterates := func(master func(*engine.Run) engine.Master) (all []float64) {
		w := begin(t, easy(), master)
		w.Finish(engine.Converged, func(int, wire.Message) { all = append(all, w.Point()...) })
		return all
	}
	want := iterates(masterOf(dave.PG{}))
	for name, master := range family(1) {
		if !slices.Equal(iterates(master), want) {
			t.Errorf("%s has other iterates than dave-pg", name)
		}
	}
}

func TestSupportIsIdentified(t *testing.T) {
	methods := family(0.2)
	methods["dave-pg"] = masterOf(dave.PG{})
	methods["reco-i-spy"] = masterOf(Reconditioned{})
	optimum := easy().Optimum()
	support := sparse.Nonzeros[space.Coordinate](nil, optimum).Index
	for name, master := range methods {
		w := begin(t, easy(), master)
		lastWrong := 0
		maxSupport := 0
		w.Finish(engine.Converged, func(int, wire.Message) {
			if index := w.Master.Point().Index; !slices.Equal(index, support) {
				lastWrong = w.Run.Epochs
				maxSupport = max(maxSupport, len(index))
			}
		})
		if maxSupport <= len(support) || 2*lastWrong > w.Run.Epochs {
			t.Errorf("%s: the support, up to %d wide, was last wrong in epoch %d of %d", name, maxSupport, lastWrong, w.Run.Epochs)
		}
		if d := enginetest.Distance(w.Point(), optimum); d > 1e-4 {
			t.Errorf("%s ended %g from the optimum", name, d)
		}
	}
}

// countEpochsAndCoordinates returns the epochs and the coordinates sent up in updates.
func countEpochsAndCoordinates(t *testing.T, lasso *enginetest.Lasso, master func(*engine.Run) engine.Master) (epochs, coordinates int) {
	w := begin(t, lasso, master)
	w.Finish(engine.Converged, func(_ int, reply wire.Message) {
		if update, ok := reply.(*wire.Update); ok {
			coordinates += len(update.Change)
		}
	})
	return w.Run.Epochs, coordinates
}

func TestOnlyISPYSavesCoordinates(t *testing.T) {
	epochs, dense := countEpochsAndCoordinates(t, easy(), family(1)["u-spy"])
	for name, master := range family(0.1) {
		e, coordinates := countEpochsAndCoordinates(t, easy(), master)
		if name == "i-spy" && (3*coordinates > dense || e > 2*epochs) || name != "i-spy" && (2*coordinates < dense || e < 4*epochs) {
			t.Errorf("%s: %d epochs and %d coordinates, against dave-pg's %d and %d", name, e, coordinates, epochs, dense)
		}
	}
}

// unstable begins a run whose workers overshoot by that factor while their
// masks explore with a probability below 0.05. It imitates data on
// which I-SPY diverges, of which no instance is known here.
func unstable(t *testing.T, factor float64, master func(*engine.Run) engine.Master) *enginetest.World {
	w := enginetest.New(t, easy(), 0, 40, 100, 150)
	w.Begin(master(w.Run), func(s *shard.Shard, placement engine.Placement) engine.Worker {
		return fixedstep.NewWorker(s, placement, func(request *fixedstep.Request, target []float64) float64 {
			overshooting := *request
			if request.Probability < 0.05 {
				overshooting.Step *= factor
			}
			return fixedstep.GradientStep(&overshooting, target)
		})
	})
	return w
}

// The factors make a run settle at a wrong point, and make it explode.
var overshoots = []float64{2, 1000}

func TestUnguardedDivergenceEndsTheRun(t *testing.T) {
	for _, factor := range overshoots {
		w := unstable(t, factor, family(0.02)["i-spy"])
		w.Finish(engine.Diverged, nil)
		if w.Run.Best == nil || !strings.Contains(strings.Join(w.Run.Warnings, ""), "raise Settings.Pi") {
			t.Errorf("factor %v: best %v, notes %q", factor, w.Run.Best, w.Run.Warnings)
		}
	}
}

func TestSafeguardTurnsDivergenceIntoConvergence(t *testing.T) {
	for note, master := range map[string]func(*engine.Run) engine.Master{
		"Settings.Pi=0.02: going back to the best point with 0.06": masterOf(Identifying{Pi: 0.02}),
		"Settings.Explore=2: going back to the best point with 6":  masterOf(Reconditioned{Explore: 2, Accelerate: true}),
	} {
		for _, factor := range overshoots {
			w := unstable(t, factor, master)
			w.Finish(engine.Converged, nil)
			if d := enginetest.Distance(w.Point(), easy().Optimum()); d > 1e-4 || len(w.Run.Notes) != 1 || !strings.Contains(w.Run.Notes[0], note) {
				t.Errorf("factor %v: ended %g from the optimum, with notes %q", factor, d, w.Run.Notes)
			}
		}
	}
}

func TestSafeguardEndsALongWaitForACoordinate(t *testing.T) {
	// The second feature is uncorrelated with the target, and lowers the loss only once the first is non-zero.
	lasso := &enginetest.Lasso{Rows: [][]float64{{1, 0}, {1, 1}}, Target: []float64{1, 0}, L1: 0.01}
	w := enginetest.New(t, lasso, 0, 2)
	w.Begin(masterOf(Identifying{Pi: 1e-5})(w.Run), newWorker)
	w.Finish(engine.Converged, nil)
	if len(w.Run.Notes) == 0 {
		t.Error("the user was not told that π was raised")
	}
}
