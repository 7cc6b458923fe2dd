// Package scan is the exchange behind every certificate, and behind qn-spy's rounds.
//
// Master and worker keep a list of the coordinates in play. On those the
// worker reports its gradient finely. On all the others it reports, in a scan,
// only the changes that reach a coarse grid, which proves cheaply that they may
// stay at zero. Each side remembers what was exchanged and messages carry
// differences from that, so what one message rounds away the next makes up.
package scan

import (
	"errors"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/wire"
)

// maxGridSteps is the largest number of grid steps that a message may hold. Up to
// it, a multiple of a grid divided by that grid rounds back to the multiple.
const maxGridSteps = 1 << 50

var errMismatch = errors.New("the message does not fit the coordinates in play")

// workingSet is the coordinates in play, as both sides hold them.
type workingSet struct {
	// Index holds the coordinates, rising.
	Index []int
	// Unit is the size of each coordinate's gradient for a given gain in the
	// objective: about the root of its curvature. Grids are measured by it.
	Unit         []float64
	unitSpacings []wire.Spacing // the same, as sent
}

// edit applies e to a list of coordinates below size, and returns where each
// new place was in the old list, or -1.
func (l *workingSet) edit(e *wire.Edit, size int) ([]int, error) {
	if !below(e.Drop, len(l.Index)) || !below(e.Add, size) {
		return nil, errMismatch
	}
	n := len(l.Index) - len(e.Drop) + len(e.Add)
	index, from := make([]int, 0, n), make([]int, 0, n)
	drop, add := e.Drop, e.Add
	for old := 0; old < len(l.Index) || len(add) > 0; {
		switch {
		case old == len(l.Index) || len(add) > 0 && add[0] < l.Index[old]:
			index, from, add = append(index, add[0]), append(from, -1), add[1:]
		case len(add) > 0 && add[0] == l.Index[old]:
			return nil, errMismatch
		case len(drop) > 0 && drop[0] == old:
			drop, old = drop[1:], old+1
		default:
			index, from, old = append(index, l.Index[old]), append(from, old), old+1
		}
	}
	l.Index, l.unitSpacings, l.Unit = index, remap(l.unitSpacings, from, e.Unit), remap(l.Unit, from, e.Unit.Value())
	return from, nil
}

// rescale adds change to the units.
func (l *workingSet) rescale(change []int64) error {
	if len(change) != len(l.unitSpacings) {
		return errMismatch
	}
	l.Unit = make([]float64, len(change)) // reports under way are in the old units
	for k, by := range change {
		l.unitSpacings[k] += wire.Spacing(by)
		if !l.unitSpacings[k].Valid() {
			return errMismatch
		}
		l.Unit[k] = l.unitSpacings[k].Value()
	}
	return nil
}

// addChanges adds reported changes to a gradient. The conversion keeps the compiler
// from fusing the operations, so that all machines round alike.
func addChanges(g []float64, changes []int64, precision float64, unit []float64) {
	for k, n := range changes {
		g[k] += float64(float64(n) * precision * unit[k])
	}
}

// below reports whether rising indices all lie below n.
func below(index []int, n int) bool { return len(index) == 0 || index[len(index)-1] < n }

// Remap returns old's values at their new places, as given by sparse.Places, and zero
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

// Moments are one shard's curvature on the list, as both sides hold it; see
// shard.Shard.Curvature. Deviation is zero where the column is empty.
type Moments struct {
	Total           []float64
	Mean, Deviation []float64
}

func (m *Moments) remap(from []int) {
	m.Mean, m.Deviation = Remap(m.Mean, from), Remap(m.Deviation, from)
}

// known returns the step that a new deviation at place k counts from.
func (m *Moments) known(k int, typical wire.Spacing) wire.Spacing {
	if m.Deviation[k] == 0 {
		return typical
	}
	return wire.SpacingBelow(m.Deviation[k])
}

// updated returns the moments after a report.
func (m *Moments) updated(c *wire.Curvature, resolution float64, outputs int) (Moments, error) {
	n := len(m.Mean)
	if !below(c.Absent, n) || len(c.Absent)+len(c.Mean) != n || len(c.Total) != outputs || slices.Min(c.Total) < 0 {
		return Moments{}, errMismatch
	}
	next := Moments{c.Total, make([]float64, n), make([]float64, n)}
	absent, at := c.Absent, 0
	for k := range n {
		if len(absent) > 0 && absent[0] == k {
			absent = absent[1:]
			continue
		}
		step := m.known(k, c.Typical) + wire.Spacing(c.Deviation[at])
		if !step.Valid() {
			return Moments{}, errMismatch
		}
		next.Deviation[k] = step.Value()
		next.Mean[k] = m.Mean[k] + float64(float64(c.Mean[at])*resolution*next.Deviation[k])
		at++
	}
	return next, nil
}

// steps returns the whole number of grid steps nearest to value.
func steps(value, grid float64) float64 { return math.RoundToEven(value / grid) }
