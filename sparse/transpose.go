package sparse

import (
	"maps"
	"slices"
)

// Transpose gathers consecutive blocks of rows into columns, one for each feature present.
func Transpose(blocks []CSR) *CSC {
	m := &CSC{}
	entries, largest, valued := 0, uint32(0), false
	for _, b := range blocks {
		m.rows += b.Len()
		entries += b.Entries()
		valued = valued || b.Value != nil
		for i := range b.Len() {
			if index, _ := b.Row(i); len(index) > 0 {
				largest = max(largest, index[len(index)-1])
			}
		}
	}
	// A table with a slot for every index is fastest. It is used while it takes not
	// much more memory than the entries themselves.
	const slotsPerEntry, minSlots = 2, 1024
	var features []uint32
	if int(largest) > slotsPerEntry*entries+minSlots {
		blocks, features = renumber(blocks)
		largest = uint32(len(features))
	}
	// start[j+1] is first feature j's count, then where its next entry goes, and so at last its end.
	start := make([]int, int(largest)+2)
	next := start[1:]
	for _, b := range blocks {
		for _, j := range b.stored() {
			next[j]++
		}
	}
	present, at := 0, 0
	for j, count := range next {
		next[j] = at
		present += min(count, 1)
		at += count
	}
	m.row = make([]uint32, entries)
	if valued {
		m.value = make([]float64, entries)
	}
	m.fill(blocks, next)

	// The absent features are squeezed out without a branch, since the processor
	// could not predict which are present.
	m.feature = make([]uint32, present+1)
	for j, c, last := 0, 0, 0; j < len(next); j++ {
		end := next[j]
		m.feature[c], next[c] = uint32(j), end
		c, last = c+min(end-last, 1), end
	}
	m.feature, m.start = m.feature[:present], start[:present+1]
	if 2*present < len(start) {
		m.start = slices.Clone(m.start)
	}
	if features != nil {
		m.feature = features
	}
	return m
}

// lookAhead is how far past a row's end scatterRowVector reads.
const lookAhead = 48

// fill copies each entry to the place that next holds for its feature.
func (m *CSC) fill(blocks []CSR, next []int) {
	row := uint32(0)
	for _, b := range blocks {
		for i := range b.Len() {
			index, value := b.Row(i)
			if vectorized && (value != nil) == (m.value != nil) && b.Start[i+1]+lookAhead <= b.Start[b.Len()] {
				scatterRowVector(index, value, row, next, m.row, m.value)
			} else {
				scatterRow(index, value, row, next, m.row, m.value)
			}
			row++
		}
	}
}

func scatterRow(index []uint32, value []float64, row uint32, next []int, rows []uint32, values []float64) {
	for k, j := range index {
		at := next[j]
		rows[at], next[j] = row, at+1
		if value != nil {
			values[at] = value[k]
		} else if values != nil {
			values[at] = 1
		}
	}
}

// stored returns the indices of all the block's entries.
func (r CSR) stored() []uint32 {
	if r.Len() == 0 {
		return nil
	}
	return r.Index[r.Start[0]:r.Start[r.Len()]]
}

// renumber returns the blocks with each index replaced by its rank among the
// features present, and those features.
func renumber(blocks []CSR) ([]CSR, []uint32) {
	rank := map[uint32]uint32{}
	for _, b := range blocks {
		for _, j := range b.stored() {
			rank[j] = 0
		}
	}
	features := slices.Sorted(maps.Keys(rank))
	for k, j := range features {
		rank[j] = uint32(k)
	}
	var ranked []CSR
	for _, b := range blocks {
		if b.Len() == 0 {
			continue
		}
		r := CSR{Start: slices.Clone(b.Start), Index: slices.Clone(b.stored())}
		for i := range r.Start {
			r.Start[i] -= b.Start[0]
		}
		for k, j := range r.Index {
			r.Index[k] = rank[j]
		}
		if b.Value != nil {
			r.Value = b.Value[b.Start[0]:]
		}
		ranked = append(ranked, r)
	}
	return ranked, features
}
