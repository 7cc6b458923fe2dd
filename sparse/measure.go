package sparse

// indexBytes is the size of an entry's row in a CSC, or of its feature in a CSR.
const indexBytes = 4

// MeasureTranspose returns how many columns Transpose would make, and how many bytes their
// entries would take, or somewhat less of each. It reads every entry, but needs little memory.
func MeasureTranspose(blocks []CSR) (columns, bytes int) {
	// Features that differ by a multiple of the number of slots count as one. That keeps the
	// set of those present at 8 MiB, and their counts and kinds at 5 MiB.
	const presentSlots, countSlots, wordBits = 1 << 26, 1 << 20, 64
	rows, largest := 0, 0
	for _, b := range blocks {
		rows += b.Len()
		for _, j := range b.indices() {
			largest = max(largest, int(j))
		}
	}
	present := make([]uint64, min(largest, presentSlots-1)/wordBits+1)
	counts, kinds := make([]uint32, min(largest+1, countSlots)), make([]kind, min(largest+1, countSlots))
	for _, b := range blocks {
		for e, j := range b.indices() {
			word, bit := &present[j%presentSlots/wordBits], uint64(1)<<(j%wordBits)
			if *word&bit == 0 {
				*word |= bit
				columns++
			}
			counts[j%countSlots]++
			if b.Value != nil {
				kinds[j%countSlots] = kindOf(b.Value[b.Start[0]+e], kinds[j%countSlots])
			}
		}
	}
	rest, restKind := 0, allOnes
	for j, count := range counts {
		if isFull(int(count), rows) && kinds[j] != allOnes {
			bytes += rows * kinds[j].size()
		} else {
			rest, restKind = rest+int(count), max(restKind, kinds[j])
		}
	}
	return columns, bytes + rest*(indexBytes+restKind.size())
}
