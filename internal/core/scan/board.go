package scan

import (
	"cmp"
	"math"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// Point is a point on the list. It does not change once made, and is known by its address.
type Point struct {
	X       []float64
	spacing wire.Spacing
	gridded bool
}

// WorkerState is what the master holds of one worker.
type WorkerState struct {
	// At is where Loss and Gradient were reported.
	At       *Point
	Loss     float64
	Gradient []float64
	Moments

	precision float64
	scanned   *wire.Scanned
	pending   *wire.Evaluate // nil unless a report is due
	sent      *Point
	unit      []float64 // as they were when it was asked
	request   int       // the last that it was sent
	// unsent holds the edit, units and request for curvature that it has not been sent yet.
	unsent wire.Evaluate
}

// Busy reports whether the worker owes a report.
func (p *WorkerState) Busy() bool { return p.pending != nil }

// Exchange is the master's side of the exchange. Its memory is the list's length
// for each worker, and one entry for each other coordinate ever reported.
type Exchange struct {
	run *engine.Run
	workingSet
	// Regulariser is packed as the list is.
	Regulariser *problem.Regulariser
	Workers     []WorkerState
	// GapStats is that of the last scan.
	GapStats problem.GapStats

	waiting int
	free    int
	outside sparse.Vector // the gradient outside the list, as far as reported
	// outsideError bounds its error: half the last scan's grid, and the rounding
	// of the sums so far, which the workers cannot see and so never make up.
	outsideError, grid, rounding float64
	inactive                     []problem.InactiveBlock
	screen                       screen

	// The current order, and the probes made for it so far.
	requests int
	point    *Point
	request  wire.Evaluate
	messages map[variant]*wire.Evaluate
}

// variant is what makes one worker's probe differ from another's for the same order.
type variant struct {
	from       *Point
	edit       *wire.Edit
	units      bool
	resolution *wire.Spacing
}

// NewExchange returns a board with nothing in play.
func NewExchange(run *engine.Run) *Exchange {
	b := &Exchange{run: run, Workers: make([]WorkerState, len(run.Shares)), free: len(run.Problem.FreeDirections())}
	origin := &Point{}
	for i := range b.Workers {
		b.Workers[i].sent, b.Workers[i].At = origin, origin
	}
	b.ChangeL1()
	return b
}

// ChangeL1 takes up a change of the run's l1.
func (b *Exchange) ChangeL1() {
	b.Regulariser = b.run.Problem.RegulariserOn(b.Index)
	b.screen.restart(b.run.Norms)
	b.collectInactive()
}

// Waiting returns the number of workers that owe a report.
func (b *Exchange) Waiting() int { return b.waiting }

// Edit makes index, which holds whole blocks, the list, and gives the new
// coordinates that unit. Every worker must have answered the current order. It
// returns that order's point on the new list, and what the scans had shown of
// the gradient on the new coordinates, which are now reported afresh from zero.
func (b *Exchange) Edit(index []int, unit wire.Spacing) (*Point, []float64) {
	e := &wire.Edit{Unit: unit}
	g := make([]float64, len(b.Index))
	b.Gradient(g)
	var dropped sparse.Vector
	for k, at := range sparse.Places(b.Index, index) {
		if at < 0 {
			e.Drop = append(e.Drop, k)
			dropped.Index, dropped.Value = append(dropped.Index, b.Index[k]), append(dropped.Value, g[k])
		}
	}
	for k, at := range sparse.Places(index, b.Index) {
		if at < 0 {
			e.Add = append(e.Add, index[k])
		}
	}
	shown := b.outside.On(index)
	kept, add := 0, e.Add
	for k, c := range b.outside.Index {
		for len(add) > 0 && add[0] < c {
			add = add[1:]
		}
		if len(add) == 0 || add[0] != c {
			b.outside.Index[kept], b.outside.Value[kept], kept = c, b.outside.Value[k], kept+1
		}
	}
	b.outside = sparse.Sum([]sparse.Vector{{Index: b.outside.Index[:kept], Value: b.outside.Value[:kept]}, dropped})

	from, _ := b.edit(e, b.run.Problem.Size())
	point := &Point{X: Remap(b.Workers[0].sent.X, from)}
	for i := range b.Workers {
		p := &b.Workers[i]
		p.At, p.sent, p.Gradient = point, point, Remap(p.Gradient, from)
		p.remap(from)
		p.unsent.Edit = e
	}
	b.Regulariser = b.run.Problem.RegulariserOn(b.Index)
	b.run.Work += int64(len(index)*len(b.Workers) + len(b.outside.Index))
	return point, shown
}

// Rescale moves the units to within half an octave of unit. It may be called once after each Edit.
func (b *Exchange) Rescale(unit []float64) {
	changes := make([]int64, len(unit))
	for i := range b.Workers {
		b.Workers[i].unsent.Units = changes
	}
	for k, u := range unit {
		if change := wire.SpacingBelow(1.09*u) - b.unitSpacings[k]; max(change, -change) > 2 {
			changes[k] = int64(change)
		}
	}
	_ = b.rescale(changes) // StepBelow gives valid steps
}

// Round returns x, which it keeps, rounded to the grid of spacing over each unit.
// A spacing too fine to matter leaves x exact.
func (b *Exchange) Round(x []float64, spacing float64) *Point {
	step := wire.SpacingBelow(spacing)
	if !b.run.Network.Quantise || !b.spans(x, step) {
		return &Point{X: x}
	}
	for k := range x {
		grid := step.Value() / b.Unit[k]
		x[k] = steps(x[k], grid)*grid + 0 // adding zero turns −0 into 0
	}
	return &Point{X: x, spacing: step, gridded: true}
}

// spans reports whether x can be counted in steps of that spacing.
func (b *Exchange) spans(x []float64, spacing wire.Spacing) bool {
	limit := maxGridSteps * spacing.Value()
	for k, value := range x {
		if !(math.Abs(value)*b.Unit[k] < limit) {
			return false
		}
	}
	return true
}

// SetRequest makes the probe at the point the current order, without sending it. A
// worker that misses an order for curvature is asked for it with its next one.
func (b *Exchange) SetRequest(point *Point, request wire.Evaluate) {
	if request.Scan != nil {
		b.screen.annotate(request.Scan)
	}
	for i := range b.Workers {
		b.Workers[i].unsent.MeanGrid = cmp.Or(request.MeanGrid, b.Workers[i].unsent.MeanGrid)
	}
	b.requests, b.point, b.request, b.messages = b.requests+1, point, request, map[variant]*wire.Evaluate{}
}

// Behind reports whether the worker has yet to be sent the current order.
func (b *Exchange) Behind(worker int) bool { return b.Workers[worker].request != b.requests }

// Send sends an idle worker the current order, with the changes of the list
// and whatever takes that worker to the point.
func (b *Exchange) Send(worker int) {
	p := &b.Workers[worker]
	v := variant{p.sent, p.unsent.Edit, p.unsent.Units != nil, p.unsent.MeanGrid}
	if b.messages[v] == nil {
		request := b.request
		request.Edit, request.Units, request.MeanGrid = v.edit, p.unsent.Units, v.resolution
		b.messages[v] = b.withPoint(request, p.sent, b.point)
	}
	p.pending, p.sent, p.unit, p.request, p.unsent = b.messages[v], b.point, b.Unit, b.requests, wire.Evaluate{}
	b.run.Send(worker, p.pending)
	b.waiting++
}

// Broadcast sends the order to every worker. All must be idle.
func (b *Exchange) Broadcast(point *Point, request wire.Evaluate) {
	b.SetRequest(point, request)
	for i := range b.Workers {
		b.Send(i)
	}
}

// withPoint returns the probe for a worker that holds the point from.
func (b *Exchange) withPoint(request wire.Evaluate, from, to *Point) *wire.Evaluate {
	switch {
	case from == to:
	case to.gridded && b.spans(from.X, to.spacing):
		move := &wire.Move{Spacing: to.spacing}
		for k, old := range from.X {
			grid := to.spacing.Value() / b.Unit[k]
			if n := int64(steps(to.X[k], grid) - steps(old, grid)); old == 0 {
				move.Zero = append(move.Zero, n)
			} else {
				move.Nonzero = append(move.Nonzero, n)
			}
		}
		request.Move = move
		b.run.Work += int64(4 * len(to.X))
	default:
		request.Exact = to.X
	}
	return &request
}

// Receive takes a worker's report. On an error it changes nothing.
func (b *Exchange) Receive(worker int, m wire.Message) error {
	p := &b.Workers[worker]
	report, ok := m.(*wire.Evaluated)
	if !ok || !p.Busy() {
		return engine.Unexpected(m)
	}
	scanned, curvature := report.Scanned, report.Curvature
	if len(report.Gradient) != len(b.Index) || report.Loss < 0 ||
		(scanned != nil) != (p.pending.Scan != nil) || (curvature != nil) != (p.pending.MeanGrid != nil) ||
		scanned != nil && !(b.outsideWorkingSet(scanned.Index) && scanned.GapStats.Fits(b.free)) {
		return errMismatch
	}
	if curvature != nil {
		moments, err := p.updated(curvature, p.pending.MeanGrid.Value(), b.run.Problem.Outputs)
		if err != nil {
			return err
		}
		p.Moments = moments
	}
	p.At, p.Loss, p.precision = p.sent, report.Loss, report.Precision.Value()
	p.scanned, p.pending = scanned, nil
	b.waiting--
	addChanges(p.Gradient, report.Gradient, p.precision, p.unit)
	b.run.Work += int64(2 * len(b.Index))
	return nil
}

// outsideWorkingSet reports whether the rising indices are all penalised coordinates not in play.
func (b *Exchange) outsideWorkingSet(index []int) bool {
	k := 0
	for _, c := range index {
		for k < len(b.Index) && b.Index[k] < c {
			k++
		}
		if k < len(b.Index) && b.Index[k] == c {
			return false
		}
	}
	return below(index, b.run.Problem.Penalised())
}

// Gradient sets g to the weighted sum of the workers' last gradients.
func (b *Exchange) Gradient(g []float64) {
	clear(g)
	for i := range b.Workers {
		sparse.Axpy(g, b.run.Shares[i], b.Workers[i].Gradient)
	}
}

// FirstRequest returns the request for a scan when nothing is known yet of the
// gradient's size, so that each worker chooses its own grids.
func FirstRequest() wire.Evaluate {
	return wire.Evaluate{Precision: wire.Finest, Scan: &wire.Scan{Grid: wire.Finest, AutoGrid: true}}
}
