// Package compare runs several methods on one problem in sim mode, under the
// same delays, and measures from outside how near each comes to the optimum at
// what cost. The measuring does not count toward any method's time or traffic.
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
	// maxEntries and maxSeeds are far above any readable comparison; they catch typing errors.
	maxEntries = 100
	maxSeeds   = 1000
	// maxConcurrentRuns bounds the runs in progress, since each holds two copies of the data.
	maxConcurrentRuns = 4

	// The optimum is solved for optimumTolFactor times more accurately than the finest accuracy, so
	// that its error is negligible. minOptimumTol is about the least gap that float64 can certify.
	optimumTolFactor, minOptimumTol = 1e3, 1e-13
	// maxOptimumEpochs ends that solve if it stalls.
	maxOptimumEpochs = 100_000
	// An accuracy is reported only if it is at least gapMargin times the optimum's relative gap.
	gapMargin = 10
	// An optimum with a relative gap above maxOptimumGap cannot support even an accuracy of 0.1.
	maxOptimumGap = 0.01
)

// Entry is a method with its own settings.
type Entry struct {
	Label    string
	Settings engine.Settings
}

// WrapError adds to an error which entry it is about.
func (e Entry) WrapError(err error) error {
	return usage.Errorf("--methods %s: %w", output.Printable(e.Label), err)
}

// Config describes a comparison to make.
type Config struct {
	Entries []Entry
	// Job is what every entry solves. Its Tol is the finest accuracy, its Seed
	// the first of Seeds, and it must have a limit on epochs or time.
	Job   job.Config
	Seeds int
	World sim.World
	// Progress, if set, is given lines of progress, one at a time.
	Progress func(string)
}

// Result is what a comparison found.
type Result struct {
	// Optimum is the tight solve from which distances are taken.
	Optimum    *job.Result
	Accuracies []float64
	// Series has the runs of each entry, less any that were interrupted.
	Series []measure.Series
	Notes  []string
}

// Check refuses a comparison that cannot work. It reads no data.
func (c Config) Check() error {
	switch {
	case len(c.Entries) == 0 || len(c.Entries) > maxEntries:
		return usage.Errorf("--methods lists %d methods; give from 1 to %d, such as dave-pg,qn-spy", len(c.Entries), maxEntries)
	case c.Seeds < 1 || c.Seeds > maxSeeds:
		return usage.Errorf("--seeds is %d; give a number from 1 to %d", c.Seeds, maxSeeds)
	case c.Job.MaxEpochs == 0 && c.Job.MaxTime == 0:
		return usage.Errorf("with no limit a slow method would run for ever; give --max-epochs above zero, or --max-time")
	}
	if _, _, err := c.Job.Resolve(); err != nil {
		return err
	}
	for _, e := range c.Entries {
		config, _ := c.setUp(e)
		if _, _, err := config.Resolve(); err != nil {
			return e.WrapError(err)
		}
	}
	return nil
}

// setUp returns the job and the world of an entry. A method for one machine
// gets all the rows, and has no network, delays or faults.
func (c Config) setUp(e Entry) (job.Config, sim.World) {
	config, world := c.Job, c.World
	config.Method, config.MethodOnly = e.Settings, true
	config.Driver = job.Sim
	if e.oneMachine() {
		config.Shards = 1
		world = sim.World{Latency: time.Nanosecond, Bandwidth: math.Inf(1)}
	}
	return config, world
}

func (e Entry) oneMachine() bool { return methods.Of(e.Settings).OneMachine }

// Run makes the comparison. Once ctx is cancelled it returns the runs that had ended.
func (c Config) Run(ctx context.Context, rows *data.Table) (*Result, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	result, err := c.findOptimum(ctx, rows)
	if err != nil {
		return nil, err
	}
	// Finding l1 is no part of any method's work.
	c.Job.L1 = &result.Optimum.L1
	c.Job.L1Frac = nil
	c.Job.Tol = result.Accuracies[len(result.Accuracies)-1]

	var progressMu sync.Mutex
	report := func(format string, args ...any) {
		progressMu.Lock()
		defer progressMu.Unlock()
		if c.Progress != nil {
			c.Progress(fmt.Sprintf(format, args...))
		}
	}
	report("optimum %.10g, with %d non-zeros at l1 = %.6g", result.Optimum.Objective, result.Optimum.Nonzeros, result.Optimum.L1)
	runs := make([]*measure.Run, len(c.Entries)*c.Seeds)
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), maxConcurrentRuns))
	for k := 0; k < len(runs) && running.Err() == nil; k++ {
		group.Go(func() error {
			e, seed := c.Entries[k/c.Seeds], c.Job.Seed+uint64(k%c.Seeds)
			w := &watcher{Recorder: measure.NewRecorder(seed), rows: rows, optimum: result.Optimum.Objective, finest: c.Job.Tol, lastReport: time.Now()}
			w.report = func(text string) { report("run %d of %d, %s, seed %d: %s", k+1, len(runs), e.Label, seed, text) }
			config, world := c.setUp(e)
			config.Seed = seed
			run, err := w.run(running, config, world)
			if err != nil {
				return fmt.Errorf("%s: %w", e.Label, err)
			}
			if run.Status != engine.Interrupted {
				runs[k] = run
				w.report(string(run.Status))
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(c.Entries, Entry.oneMachine) {
		result.Notes = append(result.Notes, "a method for one machine runs on one core with no network, and is measured only at its certificates, which may be many epochs apart")
	}
	if slices.Contains(runs, nil) {
		result.Notes = append(result.Notes, "interrupted: only the runs that had ended are shown")
	}
	for k, e := range c.Entries {
		own := slices.Clone(runs[k*c.Seeds : (k+1)*c.Seeds])
		own = slices.DeleteFunc(own, func(r *measure.Run) bool { return r == nil })
		if len(own) > 0 {
			result.Series = append(result.Series, measure.Series{Label: e.Label, Runs: own})
		}
	}
	return result, nil
}

// findOptimum solves the problem tightly, and decides which accuracies that lets it measure.
func (c Config) findOptimum(ctx context.Context, rows *data.Table) (*Result, error) {
	finest := cmp.Or(c.Job.Tol, job.DefaultTol)
	// One shard gives the same bits on any number of cores.
	config := job.Config{Goal: c.Job.Goal, Tol: max(finest/optimumTolFactor, minOptimumTol), MaxEpochs: maxOptimumEpochs, Shards: 1}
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
	result := &Result{Optimum: optimum}
	relativeGap := optimum.Gap / optimum.Objective
	switch {
	case optimum.Criterion != "gap":
		result.Notes = append(result.Notes, "this problem has no duality gap: the optimum is where the gradient vanished, and is not certified")
	case relativeGap > maxOptimumGap:
		return nil, fmt.Errorf("%s certified the optimum only to %.1e, too loosely to measure against; try --standardize, or a larger --l1 or --l2", optimum.Method, relativeGap)
	case gapMargin*relativeGap > finest:
		finest = math.Pow10(int(math.Ceil(math.Log10(gapMargin * relativeGap))))
		result.Notes = append(result.Notes, fmt.Sprintf("the optimum is certified only to %.1e, so the finest accuracy is %.0e", relativeGap, finest))
	}
	result.Accuracies = measure.Accuracies(finest)
	return result, nil
}
