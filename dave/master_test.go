package dave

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

// cuts makes uneven shards, one of them empty.
var cuts = []int{0, 50, 50, 130, 170, 200}

// worker is DAve-PG's worker, with its own point exposed to the tests.
type worker struct {
	*fixedstep.Worker
	own []float64
}

func newWorker(s *shard.Shard, placement engine.Placement) engine.Worker {
	w := new(worker)
	w.Worker = fixedstep.NewWorker(s, placement, func(r *fixedstep.Request, target []float64) float64 {
		w.own = r.Own
		return repeatedSteps(r, target)
	})
	return w
}

func begin(t *testing.T, mask fixedstep.Mask, repeats int) (*enginetest.Lasso, *enginetest.World, *master) {
	lasso := enginetest.NewLasso(200, 40, 0, 0.1, 0.2)
	w := enginetest.New(t, lasso, cuts...)
	m := newMaster(w.Run, repeats, nil)
	m.mask = mask
	w.Begin(m, newWorker)
	return lasso, w, m
}

func TestAverageEqualsWeightedWorkerPoints(t *testing.T) {
	for name, c := range map[string]struct {
		mask    fixedstep.Mask
		repeats int
	}{
		"full":     {fixedstep.Mask{Probability: 1}, 1},
		"repeated": {fixedstep.Mask{Probability: 1}, 3},
		"uniform":  {fixedstep.Mask{Probability: 0.3}, 1},
		"support":  {fixedstep.Mask{Probability: 0.3, FollowSupport: true}, 1},
		"scaled":   {fixedstep.Mask{Probability: 0.3, Always: []space.Coordinate{0, 3, 39}, Damping: 0.7}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			lasso, w, m := begin(t, c.mask, c.repeats)
			restarted, checks := false, 0
			w.Finish(engine.Converged, func(int, wire.Message) {
				if w.Run.Epochs == 4 && !restarted {
					restarted = true
					m.Restart(space.Point{Index: []space.Coordinate{7}, Value: []float64{3}})
					w.Post()
				}
				if m.filling || w.Run.Epochs == 0 {
					return
				}
				checks++
				sum := make([]float64, len(m.Average))
				for _, i := range m.Active {
					sparse.Axpy(sum, w.Run.Shares[i], w.Workers[i].(*worker).own)
				}
				// One change rounded at one end only would be off by 1e-8.
				if d := enginetest.Distance(sum, m.Average); d > 1e-13 {
					t.Fatalf("epoch %d: the average is off by %g", w.Run.Epochs, d)
				}
			})
			if !restarted || checks < 50 {
				t.Errorf("the average was checked %d times; restarted: %v", checks, restarted)
			}
			if d := enginetest.Distance(w.Point(), lasso.Optimum()); d > 1e-4 {
				t.Errorf("ended %g from the optimum", d)
			}
		})
	}
}

func TestEpochsFollowEquation140(t *testing.T) {
	_, w, m := begin(t, fixedstep.Mask{Probability: 1}, 1)
	for w.Run.Epochs == 0 {
		w.Step()
	}
	// At time 0 every worker is sent a point. An epoch ends at the first k at
	// which every worker's second last contact is no older than the epoch.
	k, start, epochs := 0, 0, 1
	last, second := make([]int, len(w.Workers)), slices.Repeat([]int{-1}, len(w.Workers))
	w.Finish(engine.Converged, func(i int, reply wire.Message) {
		if _, ok := reply.(*wire.Update); !ok {
			return
		}
		k++
		second[i], last[i] = last[i], k
		if !slices.ContainsFunc(m.Active, func(i int) bool { return second[i] < start }) {
			start = k
			epochs++
		}
		if w.Run.Epochs != epochs {
			t.Fatalf("update %d: %d epochs, want %d", k, w.Run.Epochs, epochs)
		}
	})
}

func TestRatePerEpochOfTheorem113(t *testing.T) {
	// In the second problem the loss is nearly flat in most directions, so the
	// rate comes from l2 alone, and a slower method would break the bound.
	for _, lasso := range []*enginetest.Lasso{enginetest.NewLasso(200, 40, 0, 0.1, 0.2), enginetest.NewLasso(200, 40, 0.9, 0.001, 1)} {
		w := enginetest.New(t, lasso, cuts...)
		m := newMaster(w.Run, 1, nil)
		w.Begin(m, newWorker)
		for w.Run.Epochs == 0 {
			w.Step()
		}
		// The thesis puts l2 in the f_i: its step and its x_i are ours times this.
		rate := 1 / (1 + m.Step()*lasso.L2)
		optimum := lasso.Optimum()
		start := 0.0
		for _, i := range m.Active {
			shifted := slices.Clone(optimum)
			sparse.Axpy(shifted, -m.Step(), lasso.Gradient(optimum, cuts[i], cuts[i+1]))
			start = max(start, rate*enginetest.Distance(w.Workers[i].(*worker).own, shifted))
		}
		w.Finish(engine.Converged, func(int, wire.Message) {
			bound := start * math.Pow(rate, float64(w.Run.Epochs-1))
			if d := enginetest.Distance(w.Point(), optimum); d > bound {
				t.Fatalf("epoch %d: distance %g is above the bound %g", w.Run.Epochs, d, bound)
			}
		})
	}
}

func TestRepeatsSaveEpochs(t *testing.T) {
	epochs := func(repeats int) int {
		w := enginetest.New(t, enginetest.NewLasso(200, 40, 0.5, 0.05, 0.01), 0, 30, 200)
		w.Begin(newMaster(w.Run, repeats, nil), newWorker)
		w.Finish(engine.Converged, nil)
		return w.Run.Epochs
	}
	if once, repeated := epochs(1), epochs(8); 2*repeated > once {
		t.Errorf("%d epochs with 8 repeats, %d with none", repeated, once)
	}
}

func TestRestartKeepsAnOptimalPoint(t *testing.T) {
	lasso, w, m := begin(t, fixedstep.Mask{Probability: 0.1, FollowSupport: true}, 1)
	for w.Run.Epochs < 2 {
		w.Step()
	}
	optimum := lasso.Optimum()
	m.Restart(sparse.Nonzeros[space.Coordinate](nil, optimum))
	w.Post()
	w.Finish(engine.Converged, func(int, wire.Message) {
		if d := enginetest.Distance(w.Point(), optimum); d > 1e-6 {
			t.Fatalf("strayed %g from the optimum", d)
		}
	})
}

func TestConcludeAtAnyMomentGivesACertificate(t *testing.T) {
	for steps := range 120 {
		_, w, m := begin(t, fixedstep.Mask{Probability: 1}, 1)
		for range steps {
			w.Step()
		}
		epochs := w.Run.Epochs
		w.Run.Certified = false
		m.Conclude()
		w.Post()
		for !w.Run.Certified {
			w.Step() // fails the test if nothing is in flight
		}
		if w.Run.Epochs != epochs {
			t.Fatalf("after %d steps: the run went on to epoch %d from %d", steps, w.Run.Epochs, epochs)
		}
	}
}

func TestWorkFollowsTheMaskNotTheFeatures(t *testing.T) {
	work := func(mask fixedstep.Mask) (master, workers int64) {
		w := enginetest.New(t, enginetest.NewLasso(60, 4000, 0, 1.5, 0.1), 0, 30, 60)
		m := newMaster(w.Run, 1, nil)
		m.mask = mask
		w.Begin(m, newWorker)
		for w.Run.Epochs < 2 {
			w.Step()
		}
		w.Run.Work, w.Shards[0].Work, w.Shards[1].Work = 0, 0, 0
		for range 4 {
			w.Step()
		}
		return w.Run.Work, w.Shards[0].Work + w.Shards[1].Work
	}
	denseMaster, denseWorkers := work(fixedstep.Mask{Probability: 1})
	master, workers := work(fixedstep.Mask{Probability: 0.01, FollowSupport: true})
	if master == 0 || workers == 0 || 30*master > denseMaster || 30*workers > denseWorkers {
		t.Errorf("with a mask of 1%%: master %d of %d, workers %d of %d", master, denseMaster, workers, denseWorkers)
	}
}

func TestBadRepliesChangeNothing(t *testing.T) {
	_, w, m := begin(t, fixedstep.Mask{Probability: 0.5}, 1)
	for w.Run.Epochs < 2 {
		w.Step()
	}
	worker, reply := w.Answer()
	good := reply.(*wire.Update)
	endingIn := func(v float64) wire.Message {
		return &wire.Update{Change: append(slices.Clone(good.Change[1:]), v)}
	}
	average := slices.Clone(m.Average)
	for name, bad := range map[string]wire.Message{
		"short":           &wire.Update{Change: good.Change[1:]},
		"long":            &wire.Update{Change: append(slices.Clone(good.Change), 1)},
		"NaN":             endingIn(math.NaN()),
		"huge":            endingIn(math.MaxFloat64),
		"negative loss":   &wire.Update{Loss: -1, Change: good.Change},
		"second constant": &wire.LipschitzReply{Constant: 1},
		"other kind":      &wire.Started{},
	} {
		if err := m.Receive(worker, bad); err == nil || !slices.Equal(m.Average, average) || len(w.Run.Outbox) > 0 {
			t.Errorf("%s: error %v, or the master changed", name, err)
		}
	}
	if m.Receive(1, good) == nil {
		t.Error("an update from a worker that was sent no point was taken")
	}
	if err := m.Receive(worker, good); err != nil {
		t.Fatal(err)
	}
	w.Post()
	w.Finish(engine.Converged, nil)
}

func TestWorkerRefusesBadIterates(t *testing.T) {
	params := &wire.StepParams{Step: 0.1, Probability: 1}
	handle := func(m *wire.Iterate) (wire.Message, error) {
		w := enginetest.New(t, enginetest.NewLasso(20, 40, 0, 0.1, 0), 0, 20)
		return newWorker(w.Shards[0], engine.Placement{}).Handle(m)
	}
	if _, err := handle(&wire.Iterate{Restart: true, Params: params, Support: []space.Coordinate{39}, Change: []float64{1}}); err != nil {
		t.Fatalf("a valid iterate is refused: %v", err)
	}
	for name, bad := range map[string]*wire.Iterate{
		"no parameters":     {Restart: true},
		"no restart":        {Params: params},
		"index too large":   {Restart: true, Params: params, Support: []space.Coordinate{40}, Change: []float64{1}},
		"mask too large":    {Restart: true, Params: params, Always: []space.Coordinate{40}},
		"too many changes":  {Restart: true, Params: params, Change: []float64{1}},
		"masked repeats":    {Restart: true, Params: &wire.StepParams{Step: 0.1, Probability: 0.5, Repeats: 2}},
		"an overflowing x":  {Restart: true, Params: params, Support: []space.Coordinate{0}, Change: []float64{1e300}},
		"an overflowing γg": {Restart: true, Params: &wire.StepParams{Step: 1e308, Probability: 1}},
	} {
		if reply, err := handle(bad); err == nil {
			t.Errorf("%s: got %v", name, reply)
		}
	}
}
