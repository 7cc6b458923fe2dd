package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// meanError is the spacing of the grid for the columns' means, in standard
	// deviations, summed in squares over the working set.
	meanError = 0.7
	// unquantisedGain is how much finer every grid is when bits cost nothing.
	unquantisedGain = 1024
	// A column that has just entered is reported this many times more finely than the scan gave it.
	entryGain = 32
	// Nor is it reported more than this many times more coarsely than the median column.
	maxEntryCoarseness = 4
)

// grids holds the spacings to which the workers round their next reports.
type grids struct {
	// precision, times a coordinate's unit, is the spacing on the working set.
	precision wire.Spacing
	// scan is the spacing outside it, unless the finest that a certificate needs is coarser.
	scan float64
}

// refine makes the next scan as fine as a certificate needs, and the precision at least that given.
func (g *grids) refine(precision wire.Spacing) {
	g.precision = min(g.precision, precision)
	g.scan = 0
}

// entryUnit returns the unit for the columns that enter the working set, whose
// curvature is not known yet. first says that no column's is.
func (g *grids) entryUnit(run *engine.Run, e *scan.Exchange, first bool) wire.Spacing {
	spacing := e.Grid() / entryGain
	if first {
		g.precision = wire.SpacingBelow(spacing / entryGain)
	} else if len(e.Unit) > 0 {
		median := slices.Sorted(slices.Values(e.Unit))[len(e.Unit)/2]
		spacing = min(spacing, maxEntryCoarseness*g.precision.Value()*median)
	}
	return wire.SpacingBelow(affordable(run, spacing) / g.precision.Value())
}

// meanGridFor returns the spacing for the means of that many columns. Their errors
// add up over the columns, and average out over the workers.
func meanGridFor(run *engine.Run, columns int) wire.Spacing {
	return wire.SpacingBelow(affordable(run, meanError/math.Sqrt(float64(1+columns)*sparse.Dot(run.Shares, run.Shares))))
}

// affordable returns a spacing as it is if messages are quantised, and otherwise a far finer one.
func affordable(run *engine.Run, spacing float64) float64 {
	if run.Network.Quantise {
		return spacing
	}
	return spacing / unquantisedGain
}
