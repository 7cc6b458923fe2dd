package nonsmooth

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// minCurvature is added to what a step divides by, which may otherwise be zero.
	minCurvature = 1e-100
	// stepMargin makes inequality (2), which bounds the step sizes, strict.
	stepMargin = 1.01
)

// program minimises f(x) + g(x) + h(Ax) by algorithm 1 of Fercoq, "A generic
// coordinate descent solver for nonsmooth convex optimization". Each entry of A
// has its own copy of its row's multiplier, so an update costs one block's columns.
type program struct {
	task *local.Task
	f    smooth
	g    proximal
	h    []piecewiseLinear
	// These are by variable: the id that f and g know it by, its column of A with
	// the values written out, and a bound on f's curvature.
	id        []int
	columns   []sparse.Column
	curvature []float64
	blocks    []local.Block
	// minNormSquare is added to each variable's normSquare; it may be nil.
	minNormSquare []float64
	// sharedStep gives all the variables of a block the same step size.
	sharedStep bool

	// primalWeight is PDLP's ω: it divides the step sizes of x, and multiplies those
	// of the multipliers.
	primalWeight float64
	// normSquare holds Σ dualStep·A² over each variable's column, and metric the
	// inverse 1/τ of its step size.
	normSquare, metric []float64
	x                  []float64
	rows               []multiplier
	copies             [][]float64 // by variable and entry

	gradient, next, change []float64
}

// multiplier is the state of one row of h.
type multiplier struct {
	z, residual  float64 // the mean of the copies, and Ax − offset
	sigma        float64 // the step size σ
	lo, hi       float64
	inverseCount float64 // one over the number of copies
}

// prepare readies a program whose atoms and variables are filled in, at the point
// x and with the multipliers y. f's residuals must already be those of x.
func (p *program) prepare(x, y []float64) {
	n, entries := len(x), 0
	p.x = x
	p.rows = make([]multiplier, len(p.h))
	p.copies = make([][]float64, n)
	p.normSquare = make([]float64, n)
	p.metric = make([]float64, n)
	p.gradient = make([]float64, n)
	p.next = make([]float64, n)
	copy(p.normSquare, p.minNormSquare)
	for k, column := range p.columns {
		for e, j := range column.Rows() {
			p.rows[j].inverseCount++ // a count, until it is inverted below
			p.normSquare[k] += p.h[j].dualStep * column.Values(nil)[e] * column.Values(nil)[e]
		}
		entries += column.Len()
	}
	copies := make([]float64, entries)
	for k, column := range p.columns {
		p.copies[k] = copies[:column.Len()]
		copies = copies[column.Len():]
	}
	for j, h := range p.h {
		p.rows[j] = multiplier{lo: h.lo, hi: h.hi, inverseCount: 1 / max(p.rows[j].inverseCount, 1)}
	}
	for _, b := range p.blocks {
		if p.sharedStep {
			largest := slices.Max(p.normSquare[b.Lo:b.Hi])
			for k := b.Lo; k < b.Hi; k++ {
				p.normSquare[k] = largest
			}
		}
	}
	p.task.Shard.Work += int64(3*entries + 16*n)
	p.reset(x, y)
}

// reset moves to x and y, and sets the step sizes for primalWeight by inequality (2).
func (p *program) reset(x, y []float64) {
	for k, value := range x {
		if value != p.x[k] {
			p.f.move(p.id[k], value-p.x[k])
		}
		p.x[k] = value
		p.metric[k] = p.curvature[k] + stepMargin*p.primalWeight*p.normSquare[k] + minCurvature
		for e, j := range p.columns[k].Rows() {
			p.copies[k][e] = y[j]
		}
	}
	for j, residual := range p.residuals(x) {
		row := &p.rows[j]
		row.z = y[j]
		row.residual = residual
		row.sigma = p.primalWeight * p.h[j].dualStep * row.inverseCount
	}
}

// residuals returns Ax − offset.
func (p *program) residuals(x []float64) []float64 {
	residual := make([]float64, len(p.h))
	for j, h := range p.h {
		residual[j] = -h.offset
	}
	for k, column := range p.columns {
		column.AddTo(residual, x[k])
		p.task.Shard.Work += int64(2*column.Len()) + local.UpdateWork/2
	}
	return residual
}

// multipliers returns the multipliers that the next update would use. Unlike the
// means of the copies, they reach their bounds exactly.
func (p *program) multipliers() []float64 {
	y := make([]float64, len(p.rows))
	for j, row := range p.rows {
		y[j] = clip(row.z+row.sigma*row.residual, row.lo, row.hi)
	}
	return y
}

// epoch updates as many blocks as there are, each drawn uniformly.
func (p *program) epoch() {
	for range p.blocks {
		p.update(p.blocks[p.task.Random.IntN(len(p.blocks))])
	}
}

// update is one iteration of algorithm 1, on block b.
func (p *program) update(b local.Block) {
	rows, entries := p.rows, 0
	for _, column := range p.columns[b.Lo:b.Hi] {
		entries += column.Len()
	}
	// The dual step: each entry's copy y moves, and the gradient takes Aᵀ(2·y − the old copy).
	// p.change keeps the moves, entry by entry. Reslicing to len(indices) spares bounds checks.
	p.change = slices.Grow(p.change[:0], entries)[:entries]
	change := p.change
	for k := b.Lo; k < b.Hi; k++ {
		indices := p.columns[k].Rows()
		value := p.columns[k].Values(nil)[:len(indices)]
		copies := p.copies[k][:len(indices)]
		moved := change[:len(indices)]
		sum := 0.0
		for e, j := range indices {
			row := &rows[j]
			y := clip(row.z+row.sigma*row.residual, row.lo, row.hi)
			moved[e] = y - copies[e]
			copies[e] = y
			sum += value[e] * (y + moved[e])
		}
		p.gradient[k] = sum + p.f.partial(p.id[k])
		change = change[len(indices):]
	}
	// The primal step, after which the rows' means and residuals are brought up to date.
	p.g.StepBlock(p.next[b.Lo:b.Hi], p.x[b.Lo:b.Hi], p.gradient[b.Lo:b.Hi], p.metric[b.Lo:b.Hi], p.id[b.Lo])
	change = p.change
	for k := b.Lo; k < b.Hi; k++ {
		indices := p.columns[k].Rows()
		value := p.columns[k].Values(nil)[:len(indices)]
		moved := change[:len(indices)]
		step := p.next[k] - p.x[k]
		for e, j := range indices {
			row := &rows[j]
			row.z += row.inverseCount * moved[e]
			row.residual += step * value[e]
		}
		p.x[k] = p.next[k]
		change = change[len(indices):]
		if step != 0 {
			p.f.move(p.id[k], step)
		}
	}
	p.task.Shard.Work += int64(4*entries + 2*local.UpdateWork*(b.Hi-b.Lo))
}

// fixedPointResidual returns how far an epoch's worth of steps from x and y would move them,
// in the metric of the steps. It is zero exactly at a solution. f must be linear.
func (p *program) fixedPointResidual(x, y []float64) float64 {
	square := 0.0
	for j, residual := range p.residuals(x) {
		step := p.primalWeight * p.h[j].dualStep
		moved := clip(y[j]+step*residual, p.h[j].lo, p.h[j].hi) - y[j]
		square += moved * moved / step
	}
	for _, b := range p.blocks {
		for k := b.Lo; k < b.Hi; k++ {
			p.gradient[k] = p.columns[k].Dot(y) + p.f.partial(p.id[k])
		}
		p.g.StepBlock(p.next[b.Lo:b.Hi], x[b.Lo:b.Hi], p.gradient[b.Lo:b.Hi], p.metric[b.Lo:b.Hi], p.id[b.Lo])
	}
	for k, next := range p.next {
		square += p.metric[k] * (next - x[k]) * (next - x[k])
	}
	return math.Sqrt(square)
}
