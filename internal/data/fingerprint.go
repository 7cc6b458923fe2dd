package data

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/data/column"
)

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
		columns = slices.Concat(columns, t.frame.Features)
		addString(t.frame.Missing)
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
