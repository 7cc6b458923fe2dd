package pathwise

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/spy/internal/newton"
)

const (
	// The data must store one cell in maxCellsPerEntry, or have at most maxNarrow coordinates.
	// Sparse columns are seldom so correlated that their Hessian is worth its cost.
	maxCellsPerEntry, maxNarrow = 20, 512
	// The working set is complete from the start if its Hessian costs at most the first of these many
	// scans for each l1. Between machines, where the choice is that or no Hessian, it may cost the second.
	scansPerValue, remoteScansPerValue = 4, 16
	// Without a Hessian, one l1 is taken to need this many rounds and scans on data of this kind.
	// Each round would cost its master limitedMemoryWork for each coordinate.
	roundsWithout, scansWithout, limitedMemoryWork = 50, 3, 400
	// The Hessians may cost what the rounds for this many values would, beyond what they have saved.
	// A series spends on many values before any of them counts as saved.
	overdraftValues = 32
)

// Suits reports whether a run is the start of a path on which the master is likely to be the fastest.
func Suits(run *engine.Run) bool {
	p := run.Problem
	if len(run.Later) == 0 || run.Exact || !p.Spec.Smooth() || !p.Penalty.Traits().Elementwise || !p.HasGap() {
		return false
	}
	if run.Network.SaveTraffic {
		// A wide Hessian is many times the bytes of all the rounds that it saves.
		return completeIsCheap(run)
	}
	isDense := maxCellsPerEntry*float64(run.Entries) >= float64(features(run))*newton.ShardRows(run)
	return (isDense || completeSize(run) <= maxNarrow) && len(p.WorkingSet(run.Start.Index)) <= scan.MaxNewtonColumns
}

// costsFor returns the costs on a working set of that many typical columns.
func costsFor(run *engine.Run, columns int) newton.Costs {
	return newton.NewCosts(run, columns, float64(run.Entries)/float64(max(features(run), 1)))
}

// completeIsCheap reports whether to begin with every feature in the working set.
func completeIsCheap(run *engine.Run) bool {
	size := completeSize(run)
	costs := costsFor(run, size)
	scans := float64(scansPerValue)
	if run.Network.SaveTraffic {
		scans = remoteScansPerValue
	}
	return size <= scan.MaxNewtonColumns && costs.Hessian(size) <= scans*float64(len(run.Later)+1)*costs.Round()
}

// budget compares what the Hessians and their solves have cost with the rounds that they have saved.
type budget struct {
	// debt is the excess of cost, and limit the most that it may be.
	debt, limit float64
}

// nextValue counts the rounds saved at another l1, on a working set of that size.
func (b *budget) nextValue(run *engine.Run, size int) {
	size = max(size, minEntering)
	saved := roundsWithout*(costsFor(run, size).Round()+limitedMemoryWork*float64(size)) + scansWithout*costsFor(run, completeSize(run)).Round()
	b.debt -= saved
	b.limit = overdraftValues * saved
}

func (b *budget) spend(cost float64) { b.debt += cost }

func (b *budget) overdrawn() bool { return b.limit > 0 && b.debt > b.limit }
