package data

import (
	"math/bits"

	"github.com/spyglass/spyglass/internal/data/column"
)

// A Size says how large a table is as sparse rows, for estimates of memory.
type Size struct {
	Rows, Entries int
	// Valued says that some entries are not 1, so that all their values are stored.
	Valued bool
	// Encoded says that the table holds columns of cells, from which Bind makes the rows.
	Encoded bool
}

// Size measures the table. It counts no entry for a missing cell.
func (t *Table) Size() Size {
	s := Size{Rows: t.rows, Encoded: t.frame != nil}
	for _, b := range t.blocks {
		s.Entries += b.Entries()
		s.Valued = s.Valued || b.Value != nil
	}
	if t.frame == nil {
		return s
	}
	for _, c := range t.frame.Features {
		text := c.IsText()
		for _, cell := range c.Cells {
			if cell != 0 && !column.IsMissing(cell) {
				s.Entries++
				s.Valued = s.Valued || !text && cell != 1
			}
		}
	}
	return s
}

// CountFeatures returns how many features have an entry in some row, or slightly
// fewer. It reads every entry.
func (t *Table) CountFeatures() int {
	// Indices that differ by a multiple of slots count as one, which keeps the set at 8 MiB.
	const slots, wordBits = 1 << 26, 64
	var seen []uint64
	count := 0
	add := func(index uint32) {
		word := int(index % slots / wordBits)
		if word >= len(seen) {
			seen = append(seen, make([]uint64, word+1-len(seen))...)
		}
		seen[word] |= 1 << (index % wordBits)
	}
	tally := func() {
		for _, word := range seen {
			count += bits.OnesCount64(word)
		}
		seen = seen[:0]
	}
	for _, b := range t.blocks {
		for i := range b.Len() {
			index, _ := b.Row(i)
			for _, j := range index {
				add(j)
			}
		}
	}
	tally()
	if t.frame == nil {
		return count
	}
	for _, c := range t.frame.Features {
		for _, cell := range c.Cells {
			if cell != 0 && !column.IsMissing(cell) {
				add(uint32(max(column.WordIndex(cell), 0)))
			}
		}
		tally()
	}
	return count
}
