package data

import (
	"sync"

	"github.com/spyglass/spyglass/internal/base/heap"
	"github.com/spyglass/spyglass/sparse"
)

// Features is a matrix that can be had by rows or by columns. Either may take a pass over
// the entries and memory of its own, so a caller asks only for what it needs, and keeps it.
type Features interface {
	// Len returns the number of rows.
	Len() int
	// Rows returns the rows, in consecutive blocks.
	Rows() []sparse.CSR
	// Columns returns the columns, which up to that many threads may build.
	Columns(threads int) *sparse.CSC
}

// indexed is the features of rows that name them by index, as in LIBSVM. They mean the
// same under every schema. So once it has the columns, it keeps those and lets go of the rows.
type indexed struct {
	rows, entries int
	valued        bool // some block stores values
	maxIndex      uint32
	hasZero       bool   // index 0 occurs
	dense         *Dense // in place of blocks, if not nil

	mu      sync.Mutex // guards the rest
	blocks  []sparse.CSR
	columns *sparse.CSC
}

// NewFeatures returns the features of consecutive blocks of rows.
func NewFeatures(blocks ...sparse.CSR) Features { return newIndexed(blocks) }

func newIndexed(blocks []sparse.CSR) *indexed {
	m := &indexed{blocks: blocks}
	for _, b := range blocks {
		m.rows += b.Len()
		m.entries += b.Entries()
		m.valued = m.valued || b.Value != nil
		for i := range b.Len() {
			if lo, hi := b.Start[i], b.Start[i+1]; lo < hi {
				m.hasZero = m.hasZero || b.Index[lo] == 0
				m.maxIndex = max(m.maxIndex, b.Index[hi-1])
			}
		}
	}
	return m
}

func (m *indexed) Len() int { return m.rows }

func (m *indexed) Rows() []sparse.CSR {
	if m.dense != nil {
		return []sparse.CSR{m.Columns(1).CSR()}
	}
	blocks, columns := m.held()
	if columns != nil {
		return []sparse.CSR{columns.CSR()}
	}
	return blocks
}

// held returns the rows or the columns, whichever there are.
func (m *indexed) held() ([]sparse.CSR, *sparse.CSC) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.blocks, m.columns
}

func (m *indexed) Columns(threads int) *sparse.CSC {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.columns == nil && m.dense != nil {
		m.columns = m.dense.Matrix(threads)
	} else if m.columns == nil {
		m.columns = sparse.Transpose(m.blocks)
		m.blocks = nil
		heap.Released(int64(sparseBytes(m.entries, m.valued)))
	}
	return m.columns
}

// slice returns rows lo up to hi. They keep their storage from being freed until they too have columns.
func (m *indexed) slice(lo, hi int) *indexed {
	if m.dense != nil {
		return newDense(m.dense.slice(lo, hi))
	}
	var blocks []sparse.CSR
	first := 0
	for _, b := range m.Rows() {
		if from, to := max(lo-first, 0), min(hi-first, b.Len()); from < to {
			blocks = append(blocks, b.Slice(from, to))
		}
		first += b.Len()
	}
	return newIndexed(blocks)
}
