package dense

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

// ridge, times its diagonal, is added to a Hessian. Dependent columns then have a
// pivot, which is far above the factor's rounding.
const ridge = 1e-10

// Hessian is a positive definite matrix that gains columns and takes BFGS updates, for a
// series of Lasso problems that each differ little from the last. It keeps the factor of
// the columns that were active in the last one.
//
// It is several times faster at that than Root, but blurs columns that agree to five
// digits. So its steps need checking against the true gradient.
type Hessian struct {
	// Work counts the effort spent, in the units of shard.Shard.Work.
	Work int64

	rows [][]float64 // both triangles
	// updates holds those since the last Reset, so that they can be applied to new columns too.
	updates []bfgsUpdate

	// factor is that of the active columns, in that order.
	factor   ldl
	active   []int
	isActive []bool
}

// bfgsUpdate changed the matrix B by v·vᵀ − u·uᵀ, where u = B·s/√sBs and v = y/√ys.
type bfgsUpdate struct {
	s, u, v         []float64
	rootSBS, rootYS float64
}

// Len returns the number of columns.
func (h *Hessian) Len() int { return len(h.rows) }

// Updates returns the number of BFGS updates since the last Reset.
func (h *Hessian) Updates() int { return len(h.updates) }

// MaxDiagonal returns the largest entry.
func (h *Hessian) MaxDiagonal() (largest float64) {
	for j, row := range h.rows {
		largest = max(largest, row[j])
	}
	return largest
}

// Reset takes away every column.
func (h *Hessian) Reset() {
	h.rows, h.updates = h.rows[:0], nil
	h.deactivateAll()
}

func (h *Hessian) deactivateAll() {
	h.factor.reset()
	h.active = h.active[:0]
	clear(h.isActive)
}

// Grow adds columns. lower holds their rows of the lower triangle, as they were before any update.
//
// Nothing is known of how the gradient changed in a new column. Each earlier update is
// applied as if it had changed as the matrix predicted, which keeps that positive definite.
func (h *Hessian) Grow(lower [][]float64) {
	first := len(h.rows)
	n := first + len(lower)
	h.rows = slices.Grow(h.rows, len(lower))[:n] // which brings back the rows that Reset hid
	for k, given := range lower {
		j := first + k
		row := append(withRoom(h.rows[j][:0], n), given...)
		row[j] *= 1 + ridge
		for t := range h.updates {
			update := &h.updates[t]
			bs := sparse.Dot(update.s, row)
			update.u, update.v = append(update.u, bs/update.rootSBS), append(update.v, bs/update.rootYS)
			sparse.Axpy(row, update.v[j], update.v)
			sparse.Axpy(row, -update.u[j], update.u)
		}
		h.rows[j] = row
	}
	for i := range n {
		row := withRoom(h.rows[i], n)
		for _, later := range h.rows[len(row):] {
			row = append(row, later[i])
		}
		h.rows[i] = row
	}
	h.isActive = append(h.isActive, make([]bool, max(n-len(h.isActive), 0))...)
	h.Work += int64(len(lower) * n * (2 + 3*len(h.updates)/flopsPerWork))
}

// withRoom returns the row with room for n entries. One that must move gets room for as many again.
func withRoom(row []float64, n int) []float64 {
	switch {
	case cap(row) >= n:
		return row
	case len(row) > 0:
		n *= 2
	}
	return append(make([]float64, 0, n), row...)
}

// Times returns the matrix times s, which may lack the last columns.
func (h *Hessian) Times(s []float64) []float64 {
	product := make([]float64, len(h.rows))
	h.addTimes(product, s)
	return product
}

func (h *Hessian) addTimes(sum, s []float64) {
	for j, value := range s {
		if value != 0 {
			sparse.Axpy(sum, value, h.rows[j])
			h.Work += int64(len(sum) / flopsPerWork)
		}
	}
}

// Update makes the BFGS update for a step s over which the gradient changed by y, given
// bs, which is Times(s). A y that shows too little curvature is mixed with bs (Powell, "A
// fast algorithm for nonlinearly constrained optimization calculations").
func (h *Hessian) Update(s, y, bs []float64) {
	// One update leaves at least this part of the curvature along its step.
	const minLeft = 0.2
	sbs, ys := sparse.Dot(s, bs), sparse.Dot(s, y)
	if !(sbs > 0 && sbs+math.Abs(ys) < math.MaxFloat64) {
		return
	}
	share := 1.0
	if ys < minLeft*sbs {
		share, ys = (1-minLeft)*sbs/(sbs-ys), minLeft*sbs
	}
	n := len(h.rows)
	update := bfgsUpdate{slices.Clone(s), make([]float64, n), make([]float64, n), math.Sqrt(sbs), math.Sqrt(ys)}
	for j := range n {
		update.u[j] = bs[j] / update.rootSBS
		update.v[j] = (share*y[j] + (1-share)*bs[j]) / update.rootYS
	}
	for j, row := range h.rows {
		sparse.Axpy(row, update.v[j], update.v)
		sparse.Axpy(row, -update.u[j], update.u)
	}
	h.updates = append(h.updates, update)
	if !h.factor.addOuter(0, 1, h.onActive(update.v)) || !h.factor.addOuter(0, -1, h.onActive(update.u)) {
		h.deactivateAll()
	}
	h.Work += int64(2 * (n*n + len(h.active)*len(h.active)) / flopsPerWork)
}

// onActive returns v's entries in the active columns.
func (h *Hessian) onActive(v []float64) []float64 {
	picked := make([]float64, len(h.active))
	for k, j := range h.active {
		picked[k] = v[j]
	}
	return picked
}

// activate adds column j to the factor, and reports whether its pivot is over minPart of its diagonal.
func (h *Hessian) activate(j int, minPart float64) bool {
	row := h.rows[j]
	h.Work += int64(len(h.active) * (len(h.active)/(2*flopsPerWork) + 2))
	if !h.factor.grow(h.onActive(row), row[j], minPart*row[j]) {
		return false
	}
	h.active = append(h.active, j)
	h.isActive[j] = true
	return true
}

// deactivate takes the kth active column out of the factor.
func (h *Hessian) deactivate(k int) {
	h.Work += int64(len(h.active) * (len(h.active) - k) / flopsPerWork)
	h.factor.remove(k)
	h.isActive[h.active[k]] = false
	h.active = slices.Delete(h.active, k, k+1)
}
