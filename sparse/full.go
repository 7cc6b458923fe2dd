package sparse

import "slices"

// isFull reports whether a column with that many entries is to have a value for every row.
// From two thirds full, that takes no more memory even as float64.
func isFull(entries, rows int) bool { return 3*entries >= 2*rows && rows >= minVectorLength }

// fullColumns is the columns of a transposition that get a value for every row.
type fullColumns struct {
	feature []uint32 // rising
	value   []numbers
	// place holds, up to the last of those features, 1 + its position among them, or else 0.
	place    []uint32
	restKind kind // of the entries of the other columns
}

// takeFullColumns chooses the full columns, and sets their counts to zero. It returns nil if
// there are none. A column of ones is never among them, since it needs no values at all.
func takeFullColumns(blocks []CSR, counts []int, rows int) *fullColumns {
	valued := false
	for _, b := range blocks {
		valued = valued || b.Value != nil
	}
	if !valued {
		return nil
	}
	var candidates []uint32
	for j, count := range counts {
		if isFull(count, rows) {
			candidates = append(candidates, uint32(j))
		}
	}
	if candidates == nil {
		return nil
	}
	kinds, restKind := newFullColumns(candidates).findKinds(blocks)
	var features []uint32
	var values []numbers
	for k, j := range candidates {
		if kinds[k] != allOnes {
			features, values = append(features, j), append(values, makeNumbers(kinds[k], rows))
			counts[j] = 0
		}
	}
	if features == nil {
		return nil
	}
	f := newFullColumns(features)
	f.value, f.restKind = values, restKind
	return f
}

func newFullColumns(features []uint32) *fullColumns {
	f := &fullColumns{feature: features, place: make([]uint32, int(features[len(features)-1])+1)}
	for k, j := range features {
		f.place[j] = uint32(k + 1)
	}
	return f
}

// position returns that of feature j among the full columns, or -1.
func (f *fullColumns) position(j uint32) int {
	if int(j) < len(f.place) {
		return int(f.place[j]) - 1
	}
	return -1
}

// matches reports whether a row has just the full columns' features, and they are consecutive.
func (f *fullColumns) matches(index []uint32) bool {
	n := len(f.feature)
	return len(index) == n && index[0] == f.feature[0] && index[n-1] == f.feature[n-1] && Column{row: index}.Consecutive()
}

// findKinds returns the kind that each full column needs, and the kind that all the other columns need.
func (f *fullColumns) findKinds(blocks []CSR) (kinds []kind, rest kind) {
	kinds = make([]kind, len(f.feature))
	narrowest := allOnes // a lower bound on kinds; a value that it holds changes none of them
	for _, b := range blocks {
		for i := 0; i < b.Len() && b.Value != nil; i++ {
			index, value := b.Row(i)
			matches := f.matches(index)
			if matches && kindOfAll(value, narrowest) == narrowest {
				continue
			}
			for e, j := range index {
				k := &rest
				if at := f.position(j); at >= 0 {
					k = &kinds[at]
				}
				if *k != float64s {
					*k = kindOf(value[e], *k)
				}
			}
			if matches {
				narrowest = slices.Min(kinds)
			}
		}
	}
	return kinds, rest
}

// tileRows rows are copied at a time, so that each column gets whole cache lines.
const tileRows = 64

// fill copies the entries to the full columns, or else to the places in m that next holds.
func (f *fullColumns) fill(blocks []CSR, m *CSC, next []int) {
	tile := make([][]float64, 0, tileRows) // each row's values in the full columns
	var spare [tileRows][]float64          // for rows that must be written out
	row := 0
	for _, b := range blocks {
		for i := range b.Len() {
			index, value := b.Row(i)
			if value == nil || !f.matches(index) {
				if spare[len(tile)] == nil {
					spare[len(tile)] = make([]float64, len(f.feature))
				}
				value = f.split(spare[len(tile)], index, wrap(value), uint32(row), m, next)
			}
			tile = append(tile, value)
			row++
			if len(tile) == tileRows || row == m.rows {
				f.copyTile(tile, row-len(tile))
				tile = tile[:0]
			}
		}
	}
}

// split returns dense, set to a row's values in the full columns. It copies the row's other entries to m.
func (f *fullColumns) split(dense []float64, index []uint32, value numbers, row uint32, m *CSC, next []int) []float64 {
	clear(dense)
	for e, j := range index {
		if k := f.position(j); k >= 0 {
			dense[k] = value.at(e)
			continue
		}
		m.row[next[j]] = row
		m.value.set(next[j], value.at(e))
		next[j]++
	}
	return dense
}

// copyTile copies the values of the rows from first on.
func (f *fullColumns) copyTile(tile [][]float64, first int) {
	var buf [tileRows]float64
	for k, value := range f.value {
		column := buf[:len(tile)]
		if value.kind == float64s {
			column = as[float64](value.from(first), len(tile))
		}
		for i, row := range tile {
			column[i] = row[k]
		}
		if value.kind != float64s {
			value.from(first).write(column)
		}
	}
}
