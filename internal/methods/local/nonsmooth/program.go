package nonsmooth

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// flat stands in for a curvature of zero.
	flat = 1e-100
	// safety makes the inequality on the steps strict.
	safety = 1.01
)

// program minimises f(x) + g(x) + h(Ax) by algorithm 1 of Fercoq, "A generic
// coordinate descent solver for nonsmooth convex optimization". Each entry of A
// has its own copy of its row's multiplier, so an update costs one block's columns.
type program struct {
	task *local.Task
	f    smooth
	g    proximal
	h    []ramp
	// These are by variable: the name that f and g know it by, its column of A with
	// the values written out, and a bound on f's curvature.
	name      []int
	columns   []sparse.Column
	curvature []float64
	blocks    []local.Block
	// least is a floor for each variable's weight; it may be nil. If even, the
	// variables of a block share one step.
	least []float64
	even  bool

	// balance trades the steps of x against those of the multipliers.
	balance float64
	// weight holds Σ reach·A² for each variable, and metric its 1/τ.
	weight, metric []float64
	x              []float64
	rows           []multiplier
	copies         [][]float64 // by variable and entry

	gradient, next, change []float64
}

// multiplier is the state of one row of h.
type multiplier struct {
	z, residual float64 // the mean of the copies, and Ax − offset
	sigma       float64
	lo, hi      float64
	share       float64 // one over the number of copies
}

// prepare readies a program whose atoms and variables are filled in, at the point
// x, where f must be, and with the multipliers y.
func (p *program) prepare(x, y []float64) {
	n, entries := len(x), 0
	p.x, p.rows, p.copies = x, make([]multiplier, len(p.h)), make([][]float64, n)
	p.weight, p.metric, p.gradient, p.next = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	copy(p.weight, p.least)
	for k, column := range p.columns {
		for e, j := range column.Rows() {
			p.rows[j].share++
			p.weight[k] += p.h[j].reach * column.Values()[e] * column.Values()[e]
		}
		entries += column.Len()
	}
	copies := make([]float64, entries)
	for k, column := range p.columns {
		p.copies[k], copies = copies[:column.Len()], copies[column.Len():]
	}
	for j, h := range p.h {
		p.rows[j] = multiplier{lo: h.lo, hi: h.hi, share: 1 / max(p.rows[j].share, 1)}
	}
	for _, b := range p.blocks {
		if p.even {
			largest := slices.Max(p.weight[b.Lo:b.Hi])
			for k := b.Lo; k < b.Hi; k++ {
				p.weight[k] = largest
			}
		}
	}
	p.task.Shard.Work += int64(3*entries + 16*n)
	p.reset(x, y)
}

// reset moves to x and y, and sets the steps for the balance by inequality (2).
func (p *program) reset(x, y []float64) {
	for k, value := range x {
		if value != p.x[k] {
			p.f.move(p.name[k], value-p.x[k])
		}
		p.x[k], p.metric[k] = value, p.curvature[k]+safety*p.balance*p.weight[k]+flat
		for e, j := range p.columns[k].Rows() {
			p.copies[k][e] = y[j]
		}
	}
	for j, residual := range p.residuals(x) {
		row := &p.rows[j]
		row.z, row.residual, row.sigma = y[j], residual, p.balance*p.h[j].reach*row.share
	}
}

func (p *program) residuals(x []float64) []float64 {
	residual := make([]float64, len(p.h))
	for j, h := range p.h {
		residual[j] = -h.offset
	}
	for k, column := range p.columns {
		column.AddTo(residual, x[k])
		p.task.Shard.Work += int64(2*column.Len()) + 8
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

func (p *program) update(b local.Block) {
	rows, entries := p.rows, 0
	for _, column := range p.columns[b.Lo:b.Hi] {
		entries += column.Len()
	}
	p.change = slices.Grow(p.change[:0], entries)[:entries]
	change := p.change
	for k := b.Lo; k < b.Hi; k++ {
		list := p.columns[k].Rows()
		value, copies, moved, sum := p.columns[k].Values()[:len(list)], p.copies[k][:len(list)], change[:len(list)], 0.0
		for e, j := range list {
			row := &rows[j]
			y := clip(row.z+row.sigma*row.residual, row.lo, row.hi)
			moved[e], copies[e] = y-copies[e], y
			sum += value[e] * (y + moved[e])
		}
		p.gradient[k], change = sum+p.f.partial(p.name[k]), change[len(list):]
	}
	p.g.StepBlock(p.next[b.Lo:b.Hi], p.x[b.Lo:b.Hi], p.gradient[b.Lo:b.Hi], p.metric[b.Lo:b.Hi], p.name[b.Lo])
	change = p.change
	for k := b.Lo; k < b.Hi; k++ {
		list, step := p.columns[k].Rows(), p.next[k]-p.x[k]
		value, moved := p.columns[k].Values()[:len(list)], change[:len(list)]
		for e, j := range list {
			row := &rows[j]
			row.z += row.share * moved[e]
			row.residual += step * value[e]
		}
		p.x[k], change = p.next[k], change[len(list):]
		if step != 0 {
			p.f.move(p.name[k], step)
		}
	}
	p.task.Shard.Work += int64(4*entries + 32*(b.Hi-b.Lo))
}

// defect returns how far an epoch's worth of steps from x and y would move them,
// in the metric of the steps. It is zero just at a solution. f must be linear.
func (p *program) defect(x, y []float64) float64 {
	square := 0.0
	for j, residual := range p.residuals(x) {
		step := p.balance * p.h[j].reach
		moved := clip(y[j]+step*residual, p.h[j].lo, p.h[j].hi) - y[j]
		square += moved * moved / step
	}
	for _, b := range p.blocks {
		for k := b.Lo; k < b.Hi; k++ {
			p.gradient[k] = p.columns[k].Dot(y) + p.f.partial(p.name[k])
		}
		p.g.StepBlock(p.next[b.Lo:b.Hi], x[b.Lo:b.Hi], p.gradient[b.Lo:b.Hi], p.metric[b.Lo:b.Hi], p.name[b.Lo])
	}
	for k, next := range p.next {
		square += p.metric[k] * (next - x[k]) * (next - x[k])
	}
	return math.Sqrt(square)
}
