package column

import "github.com/spyglass/spyglass/internal/base/memory"

// A Forecast says how many rows to make room for in the columns of a table that is being read.
// The zero Forecast is ready to use.
type Forecast struct{ rows int }

// Rows returns that number, or 0 to let the columns grow as they need. The table has that
// many rows and columns so far, from that share of its files; the share is 0 if it is unknown.
func (f *Forecast) Rows(rows, columns int, share float64) int {
	const (
		margin = 1.03 // for later rows that are shorter
		// maxGrowth keeps a few unusual rows at the start from claiming much memory.
		maxGrowth = 64
		// cellBytes is the most that a cell takes.
		cellBytes = 8
	)
	if rows <= f.rows {
		return f.rows
	}
	f.rows = 0
	if share == 1 {
		f.rows = rows
	} else if share > 0 {
		// The steps are counted back from the estimate, so that the last leaves little behind.
		estimate := margin * float64(rows+1) / share // a header is about as long as a row
		for estimate > maxGrowth*float64(rows) {
			estimate /= maxGrowth / 2
		}
		if memory.Fits(memory.Bytes(estimate * cellBytes * float64(columns))) {
			f.rows = int(estimate)
		}
	}
	return f.rows
}
