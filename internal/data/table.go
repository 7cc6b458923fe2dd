// Package data reads training data as people bring it: LIBSVM or CSV, in any
// number of files, compressed or not.
//
// Reading takes three steps, because no shard sees all the labels or categories.
// Each shard is read into a [Table] and sums itself up in a [Description];
// [Agree] makes one [Schema] of them; and [Table.Bind] then turns each shard
// into the numbers that a method works on.
package data

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/data/column"
	"github.com/spyglass/spyglass/internal/data/diag"
	"github.com/spyglass/spyglass/internal/data/number"
	"github.com/spyglass/spyglass/internal/sparse"
	"github.com/spyglass/spyglass/internal/usage"
)

// A Table is parsed rows whose labels are not yet interpreted. It never changes,
// so it is safe for concurrent use.
type Table struct {
	rows      int
	blocks    []sparse.Rows // LIBSVM entries
	frame     *frame        // CSV columns; nil for LIBSVM
	labels    column.Column // without cells when the data has no labels
	spellings column.Spellings
	weights   []float64 // nil when all are 1
	origins   diag.Origins
	source    string // the paths as given, for messages
	offset    int    // of the first row, in the table that origins describes
	notes     []string
}

// location returns "file:line" for a row.
func (t *Table) location(row int) string { return t.origins.Location(t.offset + row) }

// FromRows makes a table of data in memory, which it shares and does not change.
// Targets may be nil for data to predict on, and weights when all are 1.
func FromRows(rows []sparse.Rows, targets, weights []float64) (*Table, error) {
	t := &Table{labels: column.Column{Cells: targets}, weights: weights}
	for _, b := range rows {
		if err := checkBlock(b, t.rows); err != nil {
			return nil, err
		}
		if b.Len() > 0 {
			t.blocks = append(t.blocks, b)
			t.rows += b.Len()
		}
	}
	if targets != nil && len(targets) != t.rows {
		return nil, usage.Errorf("there are %d targets for %d rows; give one a row", len(targets), t.rows)
	}
	if weights != nil && len(weights) != t.rows {
		return nil, usage.Errorf("there are %d weights for %d rows; give one a row", len(weights), t.rows)
	}
	for row, y := range targets {
		if !number.InRange(y) {
			return nil, usage.Errorf("%s: the target %g %s", t.location(row), y, number.RangeCause(y))
		}
	}
	for row, w := range weights {
		if !column.IsWeight(w) {
			return nil, column.WeightError(t.location(row), number.Format(w))
		}
	}
	return t, nil
}

// checkBlock checks what sparse.Rows promises, for a block that follows before rows.
func checkBlock(b sparse.Rows, before int) error {
	if b.Value != nil && len(b.Value) != len(b.Index) {
		return usage.Errorf("row %d: there are %d values for %d indices; give one for each", before+1, len(b.Value), len(b.Index))
	}
	for i := range b.Len() {
		row := before + i + 1
		if lo, hi := b.Start[i], b.Start[i+1]; lo < 0 || hi < lo || hi > len(b.Index) {
			return usage.Errorf("row %d: its entries %d to %d are not among the %d given", row, lo, hi, len(b.Index))
		}
		index, value := b.Row(i)
		for k := 1; k < len(index); k++ {
			if index[k] <= index[k-1] {
				return usage.Errorf("row %d: feature %d follows feature %d; sort the row and merge repeats", row, index[k], index[k-1])
			}
		}
		for k, v := range value {
			if !number.InRange(v) {
				return usage.Errorf("row %d: the value %g of feature %d %s", row, v, index[k], number.RangeCause(v))
			} else if v == 0 {
				return usage.Errorf("row %d: feature %d is a stored zero; leave it out", row, index[k])
			}
		}
	}
	return nil
}

// Len returns the number of rows.
func (t *Table) Len() int { return t.rows }

// Labelled reports whether the rows have labels. Only data to predict on lacks them.
func (t *Table) Labelled() bool { return t.labels.Cells != nil || t.rows == 0 }

// CheckLabelled refuses a table that cannot score a model trained under the schema.
func (t *Table) CheckLabelled(s Schema) error {
	source := cmp.Or(t.source, "the validation data")
	switch {
	case t.rows == 0:
		return usage.Errorf("%s: there are no rows to validate on; check that this is the right file", source)
	case t.Labelled():
		return nil
	case t.frame == nil || s.Layout == nil:
		return usage.Errorf("%s: the rows have no labels; validation needs one a row", source)
	case t.frame.layout.Target == "":
		return usage.Errorf("%s: there is no column %s, the training data's target; add it, or validate on another file", source, diag.Quote(s.Layout.Target))
	}
	return usage.Errorf("%s: the target column %s is empty; validation needs a label in each row", source, diag.Quote(t.frame.layout.Target))
}

// FirstFault improves on the error of a job over the table's shards. Which shard
// objects first is chance, and none sees the rows before its own, so a fault that
// the whole table has is reported in its place.
func (t *Table) FirstFault(task Task, err error) error {
	if !errors.Is(err, usage.Err) {
		return err
	}
	_, first := t.Describe(task)
	return cmp.Or(first, err)
}

// Notes returns the choices made in reading that the user should hear of, such
// as rows dropped or an encoding assumed.
func (t *Table) Notes() []string { return t.notes }

// Split cuts the table into n shards of consecutive rows, which share its
// storage. Their lengths differ by at most one, and may be zero.
func (t *Table) Split(n int) []*Table {
	shards := make([]*Table, n)
	for i := range shards {
		shards[i] = t.Slice(ShardStart(t.rows, n, i), ShardStart(t.rows, n, i+1))
	}
	return shards
}

// ShardStart returns the first row of shard i when rows are cut into n shards.
func ShardStart(rows, n, i int) int { return rows/n*i + rows%n*i/n }

// Slice returns rows lo up to hi, sharing the table's storage.
func (t *Table) Slice(lo, hi int) *Table {
	s := *t
	s.rows, s.offset, s.blocks = hi-lo, t.offset+lo, nil
	s.labels = t.labels.Slice(lo, hi)
	if t.weights != nil {
		s.weights = t.weights[lo:hi:hi]
	}
	if t.frame != nil {
		s.frame = t.frame.slice(lo, hi)
	}
	first := 0
	for _, b := range t.blocks {
		if from, to := max(lo-first, 0), min(hi-first, b.Len()); from < to {
			s.blocks = append(s.blocks, b.Slice(from, to))
		}
		first += b.Len()
	}
	return &s
}

func (t *Table) weight(row int) float64 {
	if t.weights == nil {
		return 1
	}
	return t.weights[row]
}

// Fingerprint identifies the parsed content. It does not depend on file names,
// compression, line ends or how numbers are spelled.
func (t *Table) Fingerprint() string {
	hash := sha256.New()
	var buf []byte
	addUint := func(v uint64) {
		if buf = binary.LittleEndian.AppendUint64(buf, v); len(buf) >= 1<<16 {
			hash.Write(buf)
			buf = buf[:0]
		}
	}
	addString := func(s string) {
		addUint(uint64(len(s)))
		buf = append(buf, s...)
	}
	columns := []column.Column{t.labels, {Cells: t.weights}}
	if t.frame != nil {
		columns = slices.Concat(columns, t.frame.features)
		addString(t.frame.missing)
	}
	for _, c := range columns {
		addString(c.Name)
		addUint(uint64(len(c.Cells)))
		for _, cell := range c.Cells {
			if w := column.WordIndex(cell); w >= 0 {
				addUint(column.MissingBits + 1)
				addString(c.Words[w])
			} else {
				addUint(math.Float64bits(cell))
			}
		}
	}
	for _, b := range t.blocks {
		for i := range b.Len() {
			index, value := b.Row(i)
			addUint(uint64(len(index)))
			for k, j := range index {
				if value == nil || value[k] == 1 {
					addUint(uint64(j))
				} else {
					addUint(uint64(j) | 1<<32)
					addUint(math.Float64bits(value[k]))
				}
			}
		}
	}
	hash.Write(buf)
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// A frame is the feature columns of CSV data.
type frame struct {
	features []column.Column
	layout   Layout
	missing  string // what stands in for a missing cell: "zero", "mean", or "" when none is missing
}

func (f *frame) slice(lo, hi int) *frame {
	s := *f
	s.features = make([]column.Column, len(f.features))
	for i, c := range f.features {
		s.features[i] = c.Slice(lo, hi)
	}
	return &s
}

// Spelling returns the table with a numeric label written as given, such as "+1".
func (t *Table) Spelling(label string) *Table {
	s := *t
	s.spellings = column.Spellings{}
	maps.Copy(s.spellings, t.spellings)
	if value, ok := number.Parse(label); ok {
		s.spellings[value] = label
	}
	return &s
}
