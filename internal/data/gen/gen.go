// Package gen makes seeded data sets of any size, a row at a time. Each row has
// its own random stream, so any range of rows can be made apart from the others.
package gen

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/spyglass/spyglass/internal/base/heap"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/sparse"
)

// A Generator makes the rows of one Spec. It is safe for concurrent use.
type Generator struct {
	spec      Spec
	weights   map[uint32]float64 // the non-zeros of the true model, by feature from 1
	intercept float64
	// countWeights multiply the logarithms of the counts of Clicks.
	countWeights [countColumns]float64
}

// New checks a Spec and draws its true model.
func New(s Spec) (*Generator, error) {
	s.Kind = cmp.Or(s.Kind, Text)
	if err := s.checkKind(); err != nil {
		return nil, err
	}
	s.setDefaults()
	if err := s.check(); err != nil {
		return nil, err
	}
	g := &Generator{spec: s, weights: make(map[uint32]float64, s.Support)}
	g.drawWeights()
	if !s.dense() {
		g.balanceClasses()
	}
	return g, nil
}

// Rows returns the number of rows.
func (g *Generator) Rows() int { return g.spec.Rows }

// Extension returns the usual ending of the name of a file that holds the rows.
func (g *Generator) Extension() string {
	if g.spec.Kind == Clicks {
		return ".csv"
	}
	return ".svm"
}

// Write writes rows lo up to hi: Clicks as CSV with a header, and the others as LIBSVM text.
func (g *Generator) Write(w io.Writer, lo, hi int) error {
	const flushBytes = 128 << 10 // large enough to make the cost of each write negligible
	r, appendRow := newRow(), g.appendLIBSVM
	var text []byte
	if g.spec.Kind == Clicks {
		text, appendRow = clicksHeader(), g.appendClick
	}
	for i := lo; i < hi; i++ {
		if len(text) >= flushBytes {
			if _, err := w.Write(text); err != nil {
				return err
			}
			text = text[:0]
		}
		g.draw(r, i)
		text = append(appendRow(text, r), '\n')
	}
	_, err := w.Write(text)
	return err
}

func (g *Generator) appendLIBSVM(text []byte, r *row) []byte {
	if (g.spec.Kind == Text || g.spec.Classify) && r.target > 0 {
		text = append(text, '+')
	}
	text = strconv.AppendFloat(text, r.target, 'g', -1, 64)
	for k, j := range r.index {
		text = append(strconv.AppendUint(append(text, ' '), uint64(j), 10), ':')
		if g.spec.Kind == Text {
			text = append(text, '1')
		} else {
			text = strconv.AppendFloat(text, r.value[k], 'f', -1, 64)
		}
	}
	return text
}

// Table returns the rows that [Generator.Write] writes, in memory, for the kinds that it writes as LIBSVM.
func Table(spec Spec) (*data.Table, error) {
	if spec.Kind == Clicks {
		return nil, errors.New("clicks data is made only as CSV text")
	}
	g, err := New(spec)
	if err != nil {
		return nil, err
	}
	const (
		entryBytes   = 8       // about the length of an entry as text, which is what Reserve expects
		blockEntries = 1 << 18 // a few megabytes, so that the buffers stay small beside the table
	)
	rows := min(g.Rows(), math.MaxInt32) // keeps the product from overflowing
	heap.Reserve(entryBytes * int64(rows) * int64(g.spec.PerRow))
	var blocks []sparse.CSR
	var targets []float64
	r, b := newRow(), sparse.CSR{Start: []int{0}}
	for i := range g.Rows() {
		g.draw(r, i)
		targets = append(targets, r.target)
		b.Index, b.Value = append(b.Index, r.index...), append(b.Value, r.value...)
		b.Start = append(b.Start, len(b.Index))
		if len(b.Index) >= blockEntries || i == g.Rows()-1 {
			blocks = append(blocks, sparse.CSR{Start: slices.Clone(b.Start), Index: slices.Clone(b.Index), Value: slices.Clone(b.Value)})
			b.Start, b.Index, b.Value = b.Start[:1], b.Index[:0], b.Value[:0]
		}
	}
	t, err := data.FromRows(blocks, targets, nil)
	if err != nil {
		return nil, err
	}
	return t.Spelling("+1"), nil
}
