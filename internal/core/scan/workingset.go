// Package scan is the exchange of messages behind every certificate, and behind
// qn-spy's rounds.
//
// Master and worker both keep a working set of coordinates. There the worker
// reports its gradient finely. In a scan it also reports on all the other
// coordinates, but only the changes that reach a coarse grid. That proves cheaply
// that they may stay at zero. Each side remembers what was exchanged, and messages
// carry differences from that. So what one message rounds away, the next makes up.
package scan

import (
	"errors"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// maxGridSteps is the largest number of grid steps that a message may hold. Up to
// it, a multiple of a grid divided by that grid rounds back to the multiple.
const maxGridSteps = 1 << 50

// roundToNearest is 2^⅛, rounded down. The Spacing below a number times this is
// the Spacing nearest to that number.
const roundToNearest = 1.09

var errMismatch = errors.New("the message does not fit the working set")

// workingSet is the working set, as both sides hold it.
type workingSet struct {
	// Index holds the coordinates, rising.
	Index []space.Coordinate
	// Unit is about the root of each coordinate's curvature. Errors of one unit in
	// any coordinate of the gradient cost the objective alike, so grids are multiples of it.
	Unit         []float64
	unitSpacings []wire.Spacing // the same, as sent
	// gradientUnit is Unit, but finer for the intercepts, which are the places from penalised on.
	gradientUnit []float64
	penalised    int
}

// interceptGain is how much more finely than its unit an intercept's gradient is
// reported. The certificate charges it to the gradient of every column.
const interceptGain = 64

// setUnits derives the units from their spacings, in new slices: reports under way are in the old units.
func (w *workingSet) setUnits() {
	w.Unit = make([]float64, len(w.unitSpacings))
	for k, spacing := range w.unitSpacings {
		w.Unit[k] = spacing.Value()
	}
	w.gradientUnit = w.Unit
	if w.penalised < len(w.Unit) {
		w.gradientUnit = slices.Clone(w.Unit)
		for k := w.penalised; k < len(w.Unit); k++ {
			w.gradientUnit[k] /= interceptGain
		}
	}
}

// edit applies e to a working set of the problem. It returns where each
// new place was in the old one, or -1.
func (w *workingSet) edit(e *wire.Edit, p *problem.Problem) ([]int, error) {
	if !space.Below(e.Drop, len(w.Index)) || !space.Below(e.Add, p.Size()) {
		return nil, errMismatch
	}
	n := len(w.Index) - len(e.Drop) + len(e.Add)
	index, from := make([]space.Coordinate, 0, n), make([]int, 0, n)
	drop, add := e.Drop, e.Add
	for old := 0; old < len(w.Index) || len(add) > 0; {
		switch {
		case old == len(w.Index) || len(add) > 0 && add[0] < w.Index[old]:
			index, from = append(index, add[0]), append(from, -1)
			add = add[1:]
		case len(add) > 0 && add[0] == w.Index[old]:
			return nil, errMismatch
		case len(drop) > 0 && drop[0] == old:
			drop = drop[1:]
			old++
		default:
			index, from = append(index, w.Index[old]), append(from, old)
			old++
		}
	}
	w.Index = index
	w.unitSpacings = remap(w.unitSpacings, from, e.Unit)
	w.penalised = p.CountPenalised(index)
	w.setUnits()
	return from, nil
}

// rescale adds change to the units.
func (w *workingSet) rescale(change []int64) error {
	if len(change) != len(w.unitSpacings) {
		return errMismatch
	}
	for k, by := range change {
		w.unitSpacings[k] += wire.Spacing(by)
		if !w.unitSpacings[k].Valid() {
			return errMismatch
		}
	}
	w.setUnits()
	return nil
}

// addChanges adds reported changes to a gradient. The conversion keeps the compiler
// from fusing the operations, so that all machines round alike.
func addChanges(g []float64, changes []int64, precision float64, unit []float64) {
	for k, n := range changes {
		g[k] += float64(float64(n) * precision * unit[k])
	}
}

// Remap returns old's values at their new places, as given by space.Places, and zero
// at the places that are new.
func Remap(old []float64, from []int) []float64 { return remap(old, from, 0) }

func remap[T any](old []T, from []int, fresh T) []T {
	moved := make([]T, len(from))
	for k, at := range from {
		moved[k] = fresh
		if at >= 0 {
			moved[k] = old[at]
		}
	}
	return moved
}

// gridSteps returns the whole number of grid steps nearest to value.
func gridSteps(value, grid float64) float64 { return math.RoundToEven(value / grid) }
