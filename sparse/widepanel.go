package sparse

import (
	"slices"
	"unsafe"
)

// A Panel has this many rows, and up to this many columns. It then fits in the fastest cache.
const PanelRows, PanelColumns = 256, 16

type panelCells [PanelColumns][PanelRows]float64

// PartialSums is a sum in as many parts as the widest kernels have lanes.
type PartialSums [8]float64

// Panel is a dense copy of a run of rows of a few columns. Making it pays when
// the columns are fairly full, and each is multiplied with several vectors.
type Panel struct {
	cells *panelCells
	rest  []Column // what follows the run
	lo    int
	rows  int
	short [PanelRows]float64 // a vector's run, when that is not whole
}

// Start chooses the columns, and the first row of the first run.
func (p *Panel) Start(columns []Column, lo int) {
	if p.cells == nil {
		p.cells = (*panelCells)(unsafe.Pointer(&aligned(PanelColumns * PanelRows)[0]))
	}
	p.rest, p.lo, p.rows = slices.Grow(p.rest[:0], len(columns)), lo, 0
	for _, c := range columns {
		if lo > 0 && len(c.row) > 0 {
			c = c.Within(lo, int(c.row[len(c.row)-1])+1)
		}
		p.rest = append(p.rest, c)
	}
}

// Next loads the next run of the rows below hi. It reports false if there is none.
func (p *Panel) Next(hi int) bool {
	p.lo += p.rows
	p.rows = max(min(PanelRows, hi-p.lo), 0)
	if p.rows == 0 {
		return false
	}
	for j := range p.rest {
		c, dst, n := &p.rest[j], &p.cells[j], p.rows
		if len(c.row) >= n && int(c.row[n-1]) == p.lo+n-1 {
			c.value.read(dst[:n])
			clear(dst[n:])
		} else {
			n = p.spread(dst, *c)
		}
		if n == len(c.row) {
			*c = Column{}
		} else {
			*c = Column{c.row[n:], c.value.from(n)}
		}
	}
	return true
}

// spread sets dst to the run of a column that has no entry before it, and returns the number of entries in it.
func (p *Panel) spread(dst *[PanelRows]float64, c Column) int {
	*dst = [PanelRows]float64{}
	row := c.row[:min(len(c.row), p.rows)]
	switch c.value.kind {
	case allOnes:
		return spread(dst, row, manyOnes, p.lo, p.rows)
	case uint8s:
		return spread(dst, row, as[uint8](c.value, len(row)), p.lo, p.rows)
	case int16s:
		return spread(dst, row, as[int16](c.value, len(row)), p.lo, p.rows)
	case float32s:
		return spread(dst, row, as[float32](c.value, len(row)), p.lo, p.rows)
	}
	return spread(dst, row, as[float64](c.value, len(row)), p.lo, p.rows)
}

var manyOnes = slices.Repeat([]float64{1}, PanelRows)

func spread[T stored](dst *[PanelRows]float64, row []uint32, values []T, lo, rows int) int {
	values = values[:len(row)]
	for e, i := range row {
		at := uint(i) - uint(lo)
		if at >= uint(rows) {
			return e
		}
		dst[at%PanelRows] = float64(values[e])
	}
	return len(row)
}

// check guards the kernels, which check no bounds.
func (p *Panel) check(column []uint8) {
	for _, j := range column {
		_ = p.rest[j]
	}
}

// AddTo adds a[t] times the run of column[t] to the same rows of v, for each t.
// Columns are numbered as they were given to Start.
func (p *Panel) AddTo(v []float64, column []uint8, a []float64) {
	p.check(column)
	v, a = v[p.lo:p.lo+p.rows], a[:len(column)]
	if p.rows == PanelRows {
		wideSets[0].combine((*[PanelRows]float64)(v), p.cells, column, a)
		return
	}
	copy(p.short[:], v)
	wideSets[0].combine(&p.short, p.cells, column, a)
	copy(v, p.short[:])
}

// Dots adds to sums[t] the inner product of the run of column[t] with the same rows of v, for each t.
func (p *Panel) Dots(sums []PartialSums, column []uint8, v []float64) {
	p.check(column)
	v = v[p.lo : p.lo+p.rows]
	if p.rows < PanelRows {
		clear(p.short[copy(p.short[:], v):])
		v = p.short[:]
	}
	wideSets[0].products((*[PanelRows]float64)(v), p.cells, column, sums[:len(column)])
}
