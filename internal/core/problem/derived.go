package problem

import "github.com/spyglass/spyglass/sparse"

// Lowered returns a regulariser whose Threshold at each penalised place k is r's times
// 1 − part[k]. A block goes by its first place.
func (r *Regulariser) Lowered(part []float64) *Regulariser {
	lowered := *r
	lowered.scratch = nil
	lowered.factor = make([]float64, r.penalised)
	for k := range lowered.factor {
		lowered.factor[k] = 1 - part[k]
	}
	for k, factor := range r.factor {
		lowered.factor[k] *= factor
	}
	return &lowered
}

// Part returns the regulariser on the places lo up to hi, which make whole blocks.
// It serves for values and proximal steps, but not to certify.
func (r *Regulariser) Part(lo, hi int) *Regulariser {
	from, to := min(lo, r.penalised), min(hi, r.penalised)
	part := &Regulariser{penalty: r.penalty, l1: r.l1, l2: r.l2, nonNegative: r.nonNegative, size: hi - lo, penalised: to - from}
	if r.factor != nil {
		part.factor = r.factor[from:to]
	}
	if r.Grouped() {
		part.start, part.end = make([]int, to-from), make([]int, to-from)
		for k := range part.start {
			part.start[k], part.end[k] = r.start[lo+k]-lo, r.end[lo+k]-lo
		}
	}
	return part
}

// WithoutL2 returns the regulariser less its l2 term.
func (r *Regulariser) WithoutL2() *Regulariser {
	rest := *r
	rest.l2, rest.scratch = 0, nil
	return &rest
}

// AddL2Gradient adds the l2 term's gradient at x to g.
func (r *Regulariser) AddL2Gradient(g, x []float64) {
	if r.l2 > 0 {
		sparse.Axpy(g, r.l2, x[:r.penalised])
	}
}
