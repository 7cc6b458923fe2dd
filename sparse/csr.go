// Package sparse holds the sparse vectors and matrices under every method, and the
// kernels that work on them. The kernels use AVX2 or AVX-512 where the processor has it, so
// the last bits of a sum can differ between machines.
//
// Give a [CSR] or a [CSC] to spyglass.NewDataCSR or spyglass.NewDataCSC to train on it.
package sparse

// CSR is a block of consecutive rows in compressed sparse row form.
type CSR struct {
	// Start has one entry more than there are rows. Row i is entries Start[i]
	// up to Start[i+1]; Start[0] need not be zero, so blocks can share storage.
	Start []int
	// Index holds feature indices as written in the data, rising within a row.
	Index []uint32
	// Value is nil when every entry is 1.
	Value []float64
}

// Len returns the number of rows.
func (r CSR) Len() int { return max(len(r.Start)-1, 0) }

// Entries returns the number of stored entries.
func (r CSR) Entries() int {
	if r.Len() == 0 {
		return 0
	}
	return r.Start[r.Len()] - r.Start[0]
}

// Row returns row i. The values are nil when they are all 1.
func (r CSR) Row(i int) ([]uint32, []float64) {
	lo, hi := r.Start[i], r.Start[i+1]
	if r.Value == nil {
		return r.Index[lo:hi], nil
	}
	return r.Index[lo:hi], r.Value[lo:hi]
}

// Slice returns rows lo up to hi, sharing r's storage.
func (r CSR) Slice(lo, hi int) CSR {
	return CSR{Start: r.Start[lo : hi+1], Index: r.Index, Value: r.Value}
}
