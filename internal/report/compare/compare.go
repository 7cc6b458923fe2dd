// Package compare runs several methods on one problem in sim mode, under the
// same delays, and measures from outside how near each comes to the optimum at
// what cost. The measuring is in no method's time or traffic.
package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/fit"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/internal/report/measure"
	"github.com/spyglass/spyglass/sim"
)

const (
	mostEntries = 100
	mostSeeds   = 1000
	// mostAtOnce bounds the runs in progress, since each holds two copies of the data.
	mostAtOnce = 4

	// The optimum is sought this many times finer than the finest accuracy, but not past tightest.
	finer, tightest = 1e3, 1e-13
	// optimumEpochs bounds that search.
	optimumEpochs = 100_000
)

// Entry is a method with its own settings.
type Entry struct {
	Label    string
	Settings engine.Settings
}

// Blame says which entry an error is about.
func (e Entry) Blame(err error) error {
	return usage.Errorf("--methods %s: %w", output.Printable(e.Label), err)
}

// Study is a comparison to make.
type Study struct {
	Entries []Entry
	// Job is what every entry solves. Its Tol is the finest accuracy, its Seed
	// the first of Seeds, and it must have a limit on epochs or time.
	Job   job.Config
	Seeds int
	World sim.World
	// Tell, if set, is given lines of progress, one at a time.
	Tell func(string)
}

// Outcome is what a Study found.
type Outcome struct {
	// Optimum is the tight solve from which distances are taken.
	Optimum    *job.Result
	Accuracies []float64
	// Trials has the runs of each entry, less any that were interrupted.
	Trials []measure.Trial
	Notes  []string
}

// Check refuses a study that cannot work. It reads no data.
func (s Study) Check() error {
	switch {
	case len(s.Entries) == 0 || len(s.Entries) > mostEntries:
		return usage.Errorf("--methods lists %d methods; give from 1 to %d, such as dave-pg,qn-spy", len(s.Entries), mostEntries)
	case s.Seeds < 1 || s.Seeds > mostSeeds:
		return usage.Errorf("--seeds is %d; give a number from 1 to %d", s.Seeds, mostSeeds)
	case s.Job.MaxEpochs == 0 && s.Job.MaxTime == 0:
		return usage.Errorf("with no limit a slow method would run for ever; give --max-epochs above zero, or --max-time")
	}
	_, suited, err := s.Job.Resolve()
	if err != nil {
		return err
	}
	for _, e := range s.Entries {
		if suited.OneMachine && !e.local() {
			return e.Blame(usage.Errorf("only the methods for one machine take this problem; list those, as in --methods %s", suited.Name))
		}
		config, _ := s.arrange(e)
		if _, _, err := config.Resolve(); err != nil {
			return e.Blame(err)
		}
	}
	return nil
}

// arrange returns the job and the world of an entry. A method for one machine
// gets all the rows, and has no network, delays or faults.
func (s Study) arrange(e Entry) (job.Config, sim.World) {
	config, world := s.Job, s.World
	config.Method, config.Driver = e.Settings, job.Sim
	if e.local() {
		config.Shards, world = 1, sim.World{Latency: time.Nanosecond, Bandwidth: math.Inf(1)}
	}
	return config, world
}

func (e Entry) local() bool { return methods.Of(e.Settings).OneMachine }

// Run makes the comparison. Once ctx is cancelled it returns the runs that had ended.
func (s Study) Run(ctx context.Context, rows *data.Table) (*Outcome, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	o, err := s.findOptimum(ctx, rows)
	if err != nil {
		return nil, err
	}
	// Finding l1 is no part of any method's work.
	s.Job.L1, s.Job.L1Frac, s.Job.Tol = &o.Optimum.L1, nil, o.Accuracies[len(o.Accuracies)-1]

	var telling sync.Mutex
	tell := func(format string, args ...any) {
		telling.Lock()
		defer telling.Unlock()
		if s.Tell != nil {
			s.Tell(fmt.Sprintf(format, args...))
		}
	}
	tell("optimum %.10g, with %d non-zeros at l1 = %.6g", o.Optimum.Objective, o.Optimum.Nonzeros, o.Optimum.L1)
	runs := make([]*measure.Run, len(s.Entries)*s.Seeds)
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), mostAtOnce))
	for k := 0; k < len(runs) && running.Err() == nil; k++ {
		group.Go(func() error {
			e, seed := s.Entries[k/s.Seeds], s.Job.Seed+uint64(k%s.Seeds)
			w := &watcher{Recorder: measure.NewRecorder(seed), rows: rows, optimum: o.Optimum.Objective, finest: s.Job.Tol, told: time.Now()}
			w.tell = func(text string) { tell("run %d of %d, %s, seed %d: %s", k+1, len(runs), e.Label, seed, text) }
			config, world := s.arrange(e)
			config.Seed = seed
			run, err := w.run(running, config, world)
			if err != nil {
				return fmt.Errorf("%s: %w", e.Label, err)
			}
			if run.Status != engine.Interrupted {
				runs[k] = run
				w.tell(string(run.Status))
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(s.Entries, Entry.local) {
		o.Notes = append(o.Notes, "a method for one machine runs on one core with no network, and is measured only at its certificates, which may be many epochs apart")
	}
	if slices.Contains(runs, nil) {
		o.Notes = append(o.Notes, "interrupted: only the runs that had ended are shown")
	}
	for k, e := range s.Entries {
		own := slices.Clone(runs[k*s.Seeds : (k+1)*s.Seeds])
		own = slices.DeleteFunc(own, func(r *measure.Run) bool { return r == nil })
		if len(own) > 0 {
			o.Trials = append(o.Trials, measure.Trial{Label: e.Label, Runs: own})
		}
	}
	return o, nil
}

// findOptimum solves the problem tightly, and decides which accuracies that lets it measure.
func (s Study) findOptimum(ctx context.Context, rows *data.Table) (*Outcome, error) {
	finest := cmp.Or(s.Job.Tol, job.DefaultTol)
	// One shard gives the same bits on any number of cores.
	config := job.Config{Goal: s.Job.Goal, Tol: max(finest/finer, tightest), MaxEpochs: optimumEpochs, Shards: 1}
	optimum, err := fit.Run(ctx, config, rows, time.Now())
	switch {
	case err != nil:
		return nil, err
	case optimum.Status == engine.Interrupted:
		return nil, context.Cause(ctx)
	case optimum.Model == nil:
		return nil, errors.New("the optimum could not be found, so there is nothing to measure against; try --standardize")
	case !(optimum.Objective > 0):
		return nil, usage.Errorf("the optimal objective is zero, so no distance is relative to it; give --l1 or --l2 above zero, and targets that vary")
	}
	o := &Outcome{Optimum: optimum}
	switch doubt := optimum.Gap / optimum.Objective; {
	case optimum.Criterion != "gap":
		o.Notes = append(o.Notes, "this problem has no duality gap: the optimum is where the gradient vanished, and is not certified")
	case doubt > 0.01:
		return nil, fmt.Errorf("%s certified the optimum only to %.1e, too loosely to measure against; try --standardize, or a larger --l1 or --l2", optimum.Method, doubt)
	case 10*doubt > finest:
		finest = math.Pow10(int(math.Ceil(math.Log10(10 * doubt))))
		o.Notes = append(o.Notes, fmt.Sprintf("the optimum is certified only to %.1e, so the finest accuracy is %.0e", doubt, finest))
	}
	o.Accuracies = measure.Accuracies(finest)
	return o, nil
}
