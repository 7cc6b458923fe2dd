package spy

import (
	"cmp"
	"math"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/methods/multipliers"
	"github.com/spyglass/spyglass/spy/internal/pathwise"
	"github.com/spyglass/spyglass/spy/internal/qn"
)

// defaultPatience lets a round wait out ordinary jitter, and no more.
const defaultPatience = 2

// QN is qn-spy, the default method: a proximal quasi-Newton method on a working
// set. It needs the fewest rounds and bytes. A round costs each worker the entries
// of the working set's columns, and a few bits for each of those columns.
type QN struct {
	// Patience is how long a round waits for late workers, in multiples of the
	// median turnaround. A lower value gains time on uneven machines, and costs
	// rounds and bytes. math.Inf(1) waits for every worker.
	//
	// Zero means 2 between machines. In one process it means waiting for every
	// worker, which loses nothing there and makes the run repeatable.
	Patience float64
}

// Method is how Spyglass runs the settings. Its types are internal.
func (s QN) Method() (engine.Method, error) {
	m := engine.Method{
		Name: "qn-spy", Sparse: true, Refuses: engine.ThresholdingPenalty,
		NewMaster: s.newMaster,
		NewWorker: func(s *shard.Shard, _ engine.Placement) engine.Worker { return scan.NewWorker(s) },
	}
	m = multipliers.Extend(m)
	if !(s.Patience >= 0) {
		return m, usage.Errorf("Settings.Patience is %v; give a number above zero, or inf", s.Patience)
	}
	return m, nil
}

func (s QN) newMaster(run *engine.Run) engine.Master {
	patience := cmp.Or(s.Patience, math.Inf(1))
	if run.Network.UnevenDelays {
		patience = cmp.Or(s.Patience, defaultPatience)
	}
	if !pathwise.Suits(run) {
		return qn.NewMaster(run, patience)
	}
	return pathwise.NewMaster(run, func(e *scan.Exchange, x space.Point, illConditioned bool) engine.Master {
		return qn.TakeOver(run, e, patience, x, illConditioned)
	})
}
