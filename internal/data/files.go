package data

// A File is one of the files that a table was read from.
type File struct {
	Name string // as messages show it
	Rows int
	// Split is the split of which the file is shard number Shard, or nil if no manifest lists it.
	Split *Split
	Shard int
}

// A Split is a data set that was cut into shard files. [ShardStart] gives their sizes.
type Split struct {
	ID     string `json:"id"`
	Shards int    `json:"shards"`
	Rows   int    `json:"rows"`
}

// Files returns the files that the table was read from, in the order of their rows. A
// table that was made in memory, or cut from another, has none.
func (t *Table) Files() []File { return t.files }

// Features returns the number of features that the table has by itself: up to the largest
// index or, for named columns, one for each numeric column and each category.
func (t *Table) Features() int {
	if t.frame != nil {
		features := 0
		for _, c := range t.frame.Features {
			features += max(len(t.summarize(c).Categories), 1)
		}
		return features
	}
	maxIndex, hasZero := t.indexRange()
	if hasZero {
		return int(maxIndex) + 1
	}
	return int(maxIndex)
}

// indexRange returns the largest index of the sparse rows, and whether index 0 occurs.
func (t *Table) indexRange() (maxIndex uint32, hasZero bool) {
	for _, b := range t.blocks {
		for i := range b.Len() {
			if lo, hi := b.Start[i], b.Start[i+1]; lo < hi {
				hasZero = hasZero || b.Index[lo] == 0
				maxIndex = max(maxIndex, b.Index[hi-1])
			}
		}
	}
	return maxIndex, hasZero
}
