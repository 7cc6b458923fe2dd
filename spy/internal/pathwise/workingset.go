package pathwise

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
)

const (
	// minEntering coordinates may enter the working set at once, or as many as it has if that is more.
	minEntering = 64
	// A feature enters once its gradient is within this part of l1, or of the next l1 if that is further.
	enteringMargin = 0.1
)

// features returns how many the data has.
func features(run *engine.Run) int {
	if run.Present != nil {
		return len(run.Present)
	}
	return run.Problem.Features
}

// completeSize returns the size of a working set that holds every feature.
func completeSize(run *engine.Run) int {
	p := run.Problem
	return features(run)*p.Outputs + len(p.Intercepts())
}

// isComplete reports whether a working set of that size is taken to hold every feature.
func isComplete(run *engine.Run, size int) bool { return size >= completeSize(run) }

// everything returns the coordinates of every feature that the data has.
func everything(run *engine.Run) []space.Coordinate {
	if run.Present != nil {
		return run.Problem.Coordinates(run.Present)
	}
	return run.Problem.All()
}

// firstWorkingSet returns every coordinate if that is cheap, and otherwise the start's.
func firstWorkingSet(run *engine.Run) []space.Coordinate {
	if completeIsCheap(run) {
		return run.Problem.WorkingSet(space.Union(run.Start.Index, everything(run)))
	}
	return run.Problem.WorkingSet(run.Start.Index)
}

// widened returns the working set with those coordinates too, or with all if it would lack few.
func widened(run *engine.Run, index, entering []space.Coordinate) []space.Coordinate {
	// Completing the working set may make it this much larger.
	const maxGrowth = 1.25
	index = space.Union(index, entering)
	if size := completeSize(run); float64(size) <= maxGrowth*float64(len(index))+minEntering && size <= scan.MaxNewtonColumns {
		return space.Union(index, everything(run))
	}
	return index
}

func maxEntering(e *scan.Exchange) int { return max(minEntering, len(e.Index)) }

// violators returns the coordinates whose gradient may be above level in the last scan: the largest, up to that many.
func violators(e *scan.Exchange, level float64, most int) (coordinates []space.Coordinate) {
	if most <= 0 {
		return nil
	}
	found, _ := e.Violators(level)
	for _, v := range found[:min(len(found), most)] {
		coordinates = append(coordinates, v.First)
	}
	return coordinates
}

// entering returns the features that the last scan shows may soon be wanted.
func (m *Master) entering() []space.Coordinate {
	level := (1 - enteringMargin) * m.run.Problem.L1
	if len(m.run.Later) > 0 {
		level = min(level, m.run.Later[0])
	}
	// Columns never leave, so few enter on a guess once they are many beside the support.
	const maxPerNonzero = 3
	e := m.exchange
	room := max(maxPerNonzero*len(m.Point().Index)+minEntering-len(e.Index), e.CountViolators(m.run.Problem.L1))
	return violators(e, level, min(room, maxEntering(e)))
}

// candidates returns the features that the next series may want, by the last scan, which was at
// that l1. A feature that is missed costs two rounds and the rest of a series, so it takes many.
func (m *Master) candidates(l1 float64) []space.Coordinate {
	// It takes minCandidates, or that part of the working set, of those above minLevel times l1.
	// It takes none beyond maxPerNonzero for each non-zero.
	const minCandidates, part, minLevel, maxPerNonzero = 100, 8, 0.25, 4
	size, support := len(m.exchange.Index), len(m.Point().Index)
	room := min(max(minCandidates, size/part), maxPerNonzero*(support+minCandidates)-size)
	// Most features may be above minLevel, and sorting them all would cost more than the series.
	level := l1
	for level > minLevel*l1 && m.exchange.CountViolators(level) < room {
		level -= l1 / 8
	}
	return violators(m.exchange, level, room)
}
