package scan

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/wire"
)

const (
	// A blind scan cuts the largest change into this many steps, in play and outside.
	autoFine, autoCoarse = 1 << 12, 16
	// minDeviation, times its mean, is the deviation given to a constant column.
	minDeviation = 1e-5
)

var errOverflow = usage.Errorf("the loss or its gradient is too large for floating point; scale the features or the targets down")

// Worker answers probes. It is the whole of qn-spy's worker; other methods pass
// it the probes of their certificates.
type Worker struct {
	shard *shard.Shard
	workingSet
	local   []int     // the shard's coordinate for each place
	x, g    []float64 // the point, and the exact gradient there
	sent    []float64 // what the master holds of g
	moments Moments
	loss    float64

	// outside is what the master holds of the gradient on every local coordinate
	// not in play, and full the exact gradient of the last scan.
	outside, full []float64
	kept          []int // the local coordinates not screened out; nil for all
	// current says that the shard is at x, and scanned that full belongs to x.
	current, scanned bool
}

// NewWorker returns a worker with nothing in play.
func NewWorker(s *shard.Shard) *Worker { return &Worker{shard: s} }

// Invalidate says that the shard has been moved to some other point since the last probe.
func (w *Worker) Invalidate() { w.current = false }

// Handle answers a Probe with a Report.
func (w *Worker) Handle(m wire.Message) (wire.Message, error) {
	request, ok := m.(*wire.Evaluate)
	if !ok {
		return nil, engine.Unexpected(m)
	}
	if err := w.apply(request); err != nil {
		return nil, err
	}
	if !w.current {
		w.loss, w.current = w.shard.MoveTo(w.local, w.x), true
	}
	if request.Scan != nil {
		w.scanGradient(request.Scan)
	}
	w.workingSetGradient()
	report := &wire.Evaluated{Loss: w.loss}
	if !w.reportGradient(report, request) || !(w.loss < 1e250) {
		return nil, errOverflow
	}
	if request.Scan != nil {
		report.Scanned = w.reportOutside(request.Scan)
		if report.Scanned == nil {
			return nil, errOverflow
		}
	}
	if request.MeanGrid != nil {
		var err error
		report.Curvature, err = w.reportCurvature(request.MeanGrid.Value())
		if err != nil {
			return nil, err
		}
	}
	return report, nil
}

// apply brings the list and the point up to date.
func (w *Worker) apply(request *wire.Evaluate) error {
	if w.outside == nil {
		w.outside, w.full = make([]float64, w.shard.Len()), make([]float64, w.shard.Len())
	}
	if e := request.Edit; e != nil {
		from, err := w.edit(e, w.shard.Problem.Size())
		if err != nil {
			return err
		}
		for _, k := range e.Drop {
			if w.local[k] != shard.Absent {
				w.outside[w.local[k]] = w.sent[k]
			}
			if w.x[k] != 0 {
				w.current, w.scanned = false, false
			}
		}
		w.local = w.shard.Locate(w.local[:0], w.Index)
		w.x, w.g, w.sent = Remap(w.x, from), Remap(w.g, from), Remap(w.sent, from)
		w.moments.remap(from)
	}
	if len(request.Units) > 0 {
		if err := w.rescale(request.Units); err != nil {
			return err
		}
	}
	switch {
	case len(request.Exact) > 0:
		if len(request.Exact) != len(w.x) {
			return errMismatch
		}
		copy(w.x, request.Exact)
	case request.Move != nil:
		if err := w.move(request.Move); err != nil {
			return err
		}
	default:
		return nil
	}
	w.current, w.scanned = false, false
	return nil
}

func (w *Worker) move(m *wire.Move) error {
	if len(m.Nonzero)+len(m.Zero) != len(w.x) {
		return errMismatch
	}
	nonzero, zero, spacing := m.Nonzero, m.Zero, m.Spacing.Value()
	for k, old := range w.x {
		moves := &nonzero
		if old == 0 {
			moves = &zero
		}
		if len(*moves) == 0 {
			return errMismatch
		}
		grid := spacing / w.Unit[k]
		w.x[k], *moves = (steps(old, grid)+float64((*moves)[0]))*grid, (*moves)[1:]
	}
	return nil
}

// scanGradient computes the gradient on every coordinate that still matters.
func (w *Worker) scanGradient(order *wire.Scan) {
	if order.Reset && w.kept != nil {
		w.kept, w.scanned = nil, false
	}
	if order.Screened {
		outputs := w.shard.Problem.Outputs
		var index []int
		for _, position := range order.Keep {
			index = append(index, problem.Span(position*outputs, (position+1)*outputs)...)
		}
		w.scanned = false
		w.kept = slices.DeleteFunc(w.shard.Locate([]int{}, index), func(local int) bool { return local == shard.Absent })
	}
	switch {
	case w.scanned:
	case w.kept != nil:
		w.shard.Gradient(w.full, w.kept)
	default:
		w.shard.FullGradient(w.full)
	}
	w.scanned = true
}

// inFull returns where a local coordinate's gradient is in full, if it is there.
func (w *Worker) inFull(local int) (int, bool) {
	if local == shard.Absent || w.kept == nil {
		return local, local != shard.Absent
	}
	return slices.BinarySearch(w.kept, local)
}

// workingSetGradient sets g, from the last scan if that was of this point and covered the list.
func (w *Worker) workingSetGradient() {
	covered := w.scanned
	for k := 0; covered && k < len(w.local); k++ {
		at, found := w.inFull(w.local[k])
		w.g[k], covered = 0, found || w.local[k] == shard.Absent
		if found {
			w.g[k] = w.full[at]
		}
	}
	if !covered {
		w.shard.Gradient(w.g, w.local)
	}
}

// gridFor returns asked, or a coarser step if largest would take more than most of those.
func gridFor(asked wire.Spacing, largest, most float64) (wire.Spacing, bool) {
	grid := max(asked, wire.SpacingBelow(largest/most)+1)
	return grid, grid.Valid() && largest/grid.Value() <= 2*maxGridSteps
}

func (w *Worker) reportGradient(report *wire.Evaluated, request *wire.Evaluate) bool {
	largest, most := 0.0, float64(maxGridSteps)
	for k, g := range w.g {
		largest = max(largest, math.Abs(g-w.sent[k])/w.Unit[k])
	}
	if request.Scan != nil && request.Scan.AutoGrid {
		most = autoFine
	}
	var fits bool
	report.Precision, fits = gridFor(request.Precision, largest, most)
	if !fits {
		return false
	}
	precision := report.Precision.Value()
	report.Gradient = make([]int64, len(w.g))
	for k, g := range w.g {
		report.Gradient[k] = int64(steps(g-w.sent[k], precision*w.Unit[k]))
	}
	addChanges(w.sent, report.Gradient, precision, w.Unit)
	return true
}

// reportOutside returns the changes outside the list, or nil if they overflow.
func (w *Worker) reportOutside(order *wire.Scan) *wire.Scanned {
	// Making the coordinates in play look unchanged keeps them out of the loops.
	// Their entries in outside mean nothing until they are dropped.
	full, outside := w.full, w.outside
	if w.kept != nil {
		full, outside = full[:len(w.kept)], make([]float64, len(w.kept))
		for k, local := range w.kept {
			outside[k] = w.outside[local]
		}
	}
	for _, local := range w.local {
		if at, found := w.inFull(local); found {
			outside[at] = full[at]
		}
	}
	largest, most := 0.0, float64(maxGridSteps)
	for k, g := range full {
		if change := math.Abs(g - outside[k]); !(change <= largest) {
			largest = change
		}
	}
	if order.AutoGrid {
		most = autoCoarse
	}
	step, fits := gridFor(order.Grid, largest, most)
	if !fits {
		return nil
	}
	scanned, grid := &wire.Scanned{Grid: step, GapStats: w.shard.GapStats()}, step.Value()
	changes := 0
	for local, g := range full {
		if math.Abs(g-outside[local]) > grid/2 {
			changes++
		}
	}
	scanned.Index, scanned.Change = make([]int, 0, changes), make([]int64, 0, changes)
	for local, g := range full {
		change := g - outside[local]
		if math.Abs(change) <= grid/2 {
			continue
		}
		if w.kept != nil {
			local = w.kept[local]
		}
		n := steps(change, grid)
		w.outside[local] += float64(n * grid)
		scanned.Index, scanned.Change = append(scanned.Index, w.shard.Coordinate(local)), append(scanned.Change, int64(n))
	}
	return scanned
}

func (w *Worker) reportCurvature(resolution float64) (*wire.Curvature, error) {
	mean, deviation := make([]float64, len(w.x)), make([]float64, len(w.x))
	c := &wire.Curvature{Total: w.shard.Curvature(mean, deviation, w.local)}
	sum, fresh := 0, 0
	for k, variance := range deviation {
		deviation[k] = max(math.Sqrt(variance), minDeviation*math.Abs(mean[k]))
		if deviation[k] > 0 && w.moments.Deviation[k] == 0 {
			sum, fresh = sum+int(wire.SpacingBelow(deviation[k])), fresh+1
		}
	}
	c.Typical = wire.Spacing(sum / max(fresh, 1))
	for k := range mean {
		if deviation[k] == 0 {
			c.Absent = append(c.Absent, k)
			continue
		}
		known, step := w.moments.known(k, c.Typical), wire.SpacingBelow(1.09*deviation[k])
		if w.moments.Deviation[k] != 0 && max(step-known, known-step) <= 1 {
			step = known // not worth the bits
		}
		c.Deviation = append(c.Deviation, int64(step-known))
		change := steps(mean[k]-w.moments.Mean[k], resolution*step.Value())
		c.Mean = append(c.Mean, int64(max(-maxGridSteps, min(change, maxGridSteps))))
	}
	var err error
	w.moments, err = w.moments.updated(c, resolution, len(c.Total))
	return c, err
}
