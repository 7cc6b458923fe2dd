package qn

import (
	"sync"

	"github.com/spyglass/spyglass/internal/base/parallel"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// A sweep takes the working set in runs of this many places. One run of every
	// column then stays in the cache while all the work on it is done.
	runLength = 512
	// A part of a sweep must have this many multiplications to repay a thread's waking.
	// Beyond maxParts, their totals would cost more to add up than more threads save.
	minPartWork, maxParts = 1 << 18, 32
)

// countRuns returns the number of runs in n places.
func countRuns(n int) int { return (n + runLength - 1) / runLength }

// runBounds returns the places of one of those runs.
func runBounds(run, n int) (lo, hi int) { return run * runLength, min((run+1)*runLength, n) }

// sweep calls add for each run, on all cores if that much work repays it. add adds the
// run's share to the total that it is given, and sweep returns the sum, of that length.
// The order of the additions depends on the arguments alone, and not on the threads.
func sweep(runs, work, length int, add func(run int, total []float64)) []float64 {
	// Padding keeps the parts' totals out of each other's cache lines.
	const padding = 16
	parts, stride := max(min(work/minPartWork, maxParts, runs), 1), length+padding
	totals := make([]float64, parts*stride)
	parallel.For(parts, parallel.Threads(), func(_, part int) {
		for run := part * runs / parts; run < (part+1)*runs/parts; run++ {
			add(run, totals[part*stride:][:length])
		}
	})
	for part := 1; part < parts; part++ {
		sparse.Axpy(totals, 1, totals[part*stride:][:length])
	}
	return totals[:length:length]
}

// addProducts adds to out each column's product with v, which holds the places from lo on.
func addProducts(out []float64, columns [][]float64, lo int, v []float64) {
	for a, column := range columns {
		out[a] += sparse.Dot(v, column[lo:])
	}
}

// addCombination adds to v, which holds the places from lo on, the columns times scale·weights.
func addCombination(v []float64, columns [][]float64, lo int, scale float64, weights []float64) {
	for a, column := range columns {
		if weights[a] != 0 {
			sparse.Axpy(v, scale*weights[a], column[lo:lo+len(v)])
		}
	}
}

// runBuffers holds pairs of vectors for one run, which stay in the cache from run to run.
var runBuffers = sync.Pool{New: func() any { return new([2][runLength]float64) }}
