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
	spacing wire.Step
	gridded bool
}

// Peer is what the master holds of one worker.
type Peer struct {
	// At is where Loss and Gradient were reported.
	At       *Point
	Loss     float64
	Gradient []float64
	Moments

	precision float64
	scanned   *wire.Scanned
	asked     *wire.Probe // nil unless a report is due
	sent      *Point
	unit      []float64 // as they were when it was asked
	order     int       // the last that it was sent
	// owed holds the edit, units and request for curvature that it has not been sent yet.
	owed wire.Probe
}

// Busy reports whether the worker owes a report.
func (p *Peer) Busy() bool { return p.asked != nil }

// Board is the master's side of the exchange. Its memory is the list's length
// for each worker, and one entry for each other coordinate ever reported.
type Board struct {
	run *engine.Run
	list
	// Penalty is packed as the list is.
	Penalty *problem.Penalty
	Peers   []Peer
	// Evidence is that of the last scan.
	Evidence problem.Evidence

	waiting int
	free    int
	outside sparse.Vector // the gradient outside the list, as far as reported
	// outsideError bounds its error: half the last scan's grid, and the rounding
	// of the sums so far, which the workers cannot see and so never make up.
	outsideError, grid, rounding float64
	idle                         []problem.Idle
	screen                       screen

	// The current order, and the probes made for it so far.
	orders int
	point  *Point
	probe  wire.Probe
	probes map[variant]*wire.Probe
}

// variant is what makes one worker's probe differ from another's for the same order.
type variant struct {
	from       *Point
	edit       *wire.Edit
	units      bool
	resolution *wire.Step
}

// NewBoard returns a board with nothing in play.
func NewBoard(run *engine.Run) *Board {
	b := &Board{run: run, Peers: make([]Peer, len(run.Shares)), free: len(run.Problem.FreeDirections())}
	origin := &Point{}
	for i := range b.Peers {
		b.Peers[i].sent, b.Peers[i].At = origin, origin
	}
	b.Retarget()
	return b
}

// Retarget takes up a change of the run's l1.
func (b *Board) Retarget() {
	b.Penalty = b.run.Problem.Restrict(b.Index)
	b.screen.restart(b.run.Norms)
	b.listIdle()
}

// Waiting returns the number of workers that owe a report.
func (b *Board) Waiting() int { return b.waiting }

// Edit makes index, which holds whole blocks, the list, and gives the new
// coordinates that unit. Every worker must have answered the current order. It
// returns that order's point on the new list, and what the scans had shown of
// the gradient on the new coordinates, which are now reported afresh from zero.
func (b *Board) Edit(index []int, unit wire.Step) (*Point, []float64) {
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
	point := &Point{X: Remap(b.Peers[0].sent.X, from)}
	for i := range b.Peers {
		p := &b.Peers[i]
		p.At, p.sent, p.Gradient = point, point, Remap(p.Gradient, from)
		p.remap(from)
		p.owed.Edit = e
	}
	b.Penalty = b.run.Problem.Restrict(b.Index)
	b.run.Work += int64(len(index)*len(b.Peers) + len(b.outside.Index))
	return point, shown
}

// Rescale moves the units to within half an octave of unit. It may be called once after each Edit.
func (b *Board) Rescale(unit []float64) {
	changes := make([]int64, len(unit))
	for i := range b.Peers {
		b.Peers[i].owed.Units = changes
	}
	for k, u := range unit {
		if change := wire.StepBelow(1.09*u) - b.steps[k]; max(change, -change) > 2 {
			changes[k] = int64(change)
		}
	}
	_ = b.rescale(changes) // StepBelow gives valid steps
}

// Snap returns x, which it keeps, rounded to the grid of spacing over each unit.
// A spacing too fine to matter leaves x exact.
func (b *Board) Snap(x []float64, spacing float64) *Point {
	step := wire.StepBelow(spacing)
	if !b.run.Narrow || !b.spans(x, step) {
		return &Point{X: x}
	}
	for k := range x {
		grid := step.Value() / b.Unit[k]
		x[k] = steps(x[k], grid)*grid + 0 // adding zero turns −0 into 0
	}
	return &Point{X: x, spacing: step, gridded: true}
}

// spans reports whether x can be counted in steps of that spacing.
func (b *Board) spans(x []float64, spacing wire.Step) bool {
	limit := mostSteps * spacing.Value()
	for k, value := range x {
		if !(math.Abs(value)*b.Unit[k] < limit) {
			return false
		}
	}
	return true
}

// Order makes the probe at the point the current order, without sending it. A
// worker that misses an order for curvature is asked for it with its next one.
func (b *Board) Order(point *Point, probe wire.Probe) {
	if probe.Scan != nil {
		b.screen.order(probe.Scan)
	}
	for i := range b.Peers {
		b.Peers[i].owed.Resolution = cmp.Or(probe.Resolution, b.Peers[i].owed.Resolution)
	}
	b.orders, b.point, b.probe, b.probes = b.orders+1, point, probe, map[variant]*wire.Probe{}
}

// Behind reports whether the worker has yet to be sent the current order.
func (b *Board) Behind(worker int) bool { return b.Peers[worker].order != b.orders }

// Send sends an idle worker the current order, with the changes of the list
// and whatever takes that worker to the point.
func (b *Board) Send(worker int) {
	p := &b.Peers[worker]
	v := variant{p.sent, p.owed.Edit, p.owed.Units != nil, p.owed.Resolution}
	if b.probes[v] == nil {
		probe := b.probe
		probe.Edit, probe.Units, probe.Resolution = v.edit, p.owed.Units, v.resolution
		b.probes[v] = b.route(probe, p.sent, b.point)
	}
	p.asked, p.sent, p.unit, p.order, p.owed = b.probes[v], b.point, b.Unit, b.orders, wire.Probe{}
	b.run.Send(worker, p.asked)
	b.waiting++
}

// Ask sends the order to every worker. All must be idle.
func (b *Board) Ask(point *Point, probe wire.Probe) {
	b.Order(point, probe)
	for i := range b.Peers {
		b.Send(i)
	}
}

// route returns the probe for a worker that holds the point from.
func (b *Board) route(probe wire.Probe, from, to *Point) *wire.Probe {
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
		probe.Move = move
		b.run.Work += int64(4 * len(to.X))
	default:
		probe.Exact = to.X
	}
	return &probe
}

// Receive takes a worker's report. On an error it changes nothing.
func (b *Board) Receive(worker int, m wire.Message) error {
	p := &b.Peers[worker]
	report, ok := m.(*wire.Report)
	if !ok || !p.Busy() {
		return engine.Unexpected(m)
	}
	scanned, curvature := report.Scanned, report.Curvature
	if len(report.Gradient) != len(b.Index) || report.Loss < 0 ||
		(scanned != nil) != (p.asked.Scan != nil) || (curvature != nil) != (p.asked.Resolution != nil) ||
		scanned != nil && !(b.outsideList(scanned.Index) && scanned.Evidence.Fits(b.free)) {
		return errMisfit
	}
	if curvature != nil {
		moments, err := p.updated(curvature, p.asked.Resolution.Value(), b.run.Problem.Outputs)
		if err != nil {
			return err
		}
		p.Moments = moments
	}
	p.At, p.Loss, p.precision = p.sent, report.Loss, report.Precision.Value()
	p.scanned, p.asked = scanned, nil
	b.waiting--
	credit(p.Gradient, report.Gradient, p.precision, p.unit)
	b.run.Work += int64(2 * len(b.Index))
	return nil
}

// outsideList reports whether the rising indices are all penalised coordinates not in play.
func (b *Board) outsideList(index []int) bool {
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
func (b *Board) Gradient(g []float64) {
	clear(g)
	for i := range b.Peers {
		sparse.Axpy(g, b.run.Shares[i], b.Peers[i].Gradient)
	}
}
