package compare

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/report/measure"
	"github.com/spyglass/spyglass/sim"
)

// sampleGrowth is the growth in the number of replies after which the next new
// iterate is measured. So a cost is known to about 2%, and a run of a million
// replies takes 550 passes to measure.
const sampleGrowth = 1.02

// progressInterval is how often, by the wall clock, a long run reports its progress.
const progressInterval = 5 * time.Second

// watcher measures one run's iterates, and ends it at the finest accuracy.
type watcher struct {
	*measure.Recorder
	rows            *data.Table
	optimum, finest float64
	report          func(string)
	lastReport      time.Time

	meter        func(space.Point) (float64, int)
	last         space.Point  // the iterate last measured
	nextSampleAt float64      // the count of replies from which to measure again
	progress     job.Progress // the latest seen
	distance     float64      // of the last sample
	err          error
}

// run runs the job, and returns its record.
func (w *watcher) run(ctx context.Context, config job.Config, world sim.World) (*measure.Run, error) {
	// A certificate is relative to the objective, which is above the optimum.
	config.Tol /= 1 + config.Tol
	config.Observe = w.Observe
	config.Watch = w.watch
	result, err := world.Drive(ctx, config, w.rows.Split(config.Shards))
	if err != nil {
		return nil, err
	}
	// The certified point can be better than any iterate that was measured.
	if result.Model != nil && w.distance > w.finest && result.Status != engine.Diverged && w.relative(result.Objective) < w.distance {
		w.add(result.Objective, result.Nonzeros)
	}
	return w.Finish(result), w.err
}

// watch is for job.Config.Watch.
func (w *watcher) watch(now time.Duration, m *job.Master) {
	w.progress = m.Progress()
	w.progress.Time = now
	if float64(w.Replies()) < w.nextSampleAt && !m.Done() {
		return
	}
	x, ok := m.Iterate()
	if !ok || w.meter != nil && !m.Done() && slices.Equal(x.Value, w.last.Value) && slices.Equal(x.Index, w.last.Index) {
		return
	}
	if w.meter == nil {
		w.meter, w.err = m.Meter(w.rows)
		if w.err != nil {
			m.Stop(now, engine.Interrupted)
			return
		}
	}
	w.last = space.Point{Index: append(w.last.Index[:0], x.Index...), Value: append(w.last.Value[:0], x.Value...)}
	w.nextSampleAt = sampleGrowth * float64(w.Replies())
	w.add(w.meter(x))
	if w.distance <= w.finest {
		m.Stop(now, engine.Converged)
	} else if time.Since(w.lastReport) >= progressInterval {
		w.lastReport = time.Now()
		w.report(fmt.Sprintf("distance %.1e at epoch %d", w.distance, w.progress.Epochs))
	}
}

func (w *watcher) relative(objective float64) float64 {
	return max(objective-w.optimum, 0) / w.optimum
}

func (w *watcher) add(objective float64, nonzeros int) {
	w.distance = w.relative(objective)
	w.Add(w.progress, measure.Sample{Objective: objective, Distance: w.distance, Nonzeros: nonzeros})
}
