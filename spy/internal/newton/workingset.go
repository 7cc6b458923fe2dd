package newton

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
)

// minEntering coordinates may enter the working set at once, or as many as it has if that is more.
const minEntering = 64

// workingSet returns one that holds the coordinates, and whether it holds every
// feature. It takes them all if that at most doubles it, or if no l1 holds any at zero.
func workingSet(run *engine.Run, coordinates []space.Coordinate) (index []space.Coordinate, complete bool) {
	p := run.Problem
	index = p.WorkingSet(coordinates)
	room := min(2*len(index)+minEntering, scan.MaxNewtonColumns)
	switch {
	case run.Present != nil && (len(run.Present)*p.Outputs <= room || !p.HasGap() && p.L1 == 0):
		return p.WorkingSet(space.Union(index, p.Coordinates(run.Present))), true
	case p.Size() <= room:
		return p.All(), true
	}
	return index, len(index) == p.Size()
}

// entering returns the strongest of the last scan's violators.
func entering(run *engine.Run, e *scan.Exchange) (firsts []space.Coordinate) {
	violators, _ := e.Violators(run.Problem.L1)
	for _, v := range violators[:min(len(violators), max(minEntering, len(e.Index)))] {
		firsts = append(firsts, v.First)
	}
	return firsts
}
