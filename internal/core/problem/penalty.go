package problem

import (
	"iter"
	"math"
	"sort"
)

// Regulariser is r(x) = l1·P(x) + (l2/2)·‖x‖², with the sign constraint if there is
// one, over a list of coordinates packed together. Its methods take packed
// vectors, and places in them.
type Regulariser struct {
	l1, l2      float64
	nonNegative bool
	norm        norm
	size        int
	penalised   int       // the places from here on are intercepts
	start, end  []int     // each place's block; nil when all blocks are single
	factor      []float64 // by place; nil when all are 1
	large       []int     // the places of the heavy features' coordinates
	scratch     []float64 // for StepBlock
}

// norm is the seminorm that P applies to one block.
type norm interface {
	value(x []float64) float64
	// shrink replaces x with the proximal point of t times the norm.
	shrink(x []float64, t float64)
	// dual bounds the dual norm of any vector within slop of g.
	dual(g, errorBound []float64) float64
}

// FullRegulariser returns the penalty over every coordinate.
func (p *Problem) FullRegulariser() *Regulariser {
	return p.pack(p.Size(), p.Penalised(), func(k int) int { return k })
}

// RegulariserOn returns the penalty over the given coordinates, which rise and make whole blocks.
// To certify with it, they must be a Cover.
func (p *Problem) RegulariserOn(index []int) *Regulariser {
	return p.pack(len(index), p.CountPenalised(index), func(k int) int { return index[k] })
}

func (p *Problem) pack(size, penalised int, coordinate func(int) int) *Regulariser {
	r := &Regulariser{l1: p.L1, l2: p.Spec.L2, nonNegative: p.Spec.NonNegative, norm: euclidean{}, size: size, penalised: penalised}
	if p.Spec.Penalty == TotalVariation {
		r.norm = variation{p.Outputs}
	}
	if p.Spec.Penalty != Lasso {
		r.start, r.end = make([]int, penalised), make([]int, penalised)
		for k := range penalised {
			c := coordinate(k)
			lo, hi := p.Block(c)
			r.start[k], r.end[k] = k+lo-c, k+hi-c
		}
	}
	for _, c := range p.large {
		r.large = append(r.large, sort.Search(penalised, func(k int) bool { return coordinate(k) >= c }))
	}
	if p.factor != nil {
		r.factor = make([]float64, penalised)
		for k := range r.factor {
			r.factor[k] = p.Factor(coordinate(k))
		}
	}
	return r
}

// Block returns the places that the penalty ties to place k.
func (r *Regulariser) Block(k int) (lo, hi int) {
	if r.start == nil || k >= r.penalised {
		return k, k + 1
	}
	return r.start[k], r.end[k]
}

// Threshold returns l1 times the factor of the block at place k; zero for an intercept.
func (r *Regulariser) Threshold(k int) float64 {
	switch {
	case k >= r.penalised:
		return 0
	case r.factor != nil:
		return r.l1 * r.factor[k]
	}
	return r.l1
}

// Value returns r(x).
func (r *Regulariser) Value(x []float64) float64 {
	sum := 0.0
	for lo, hi := 0, 0; lo < r.penalised; lo = hi {
		_, hi = r.Block(lo)
		sum += r.blockValue(x[lo:hi], lo)
	}
	return sum
}

func (r *Regulariser) blockValue(x []float64, lo int) float64 {
	if r.start == nil {
		return math.Abs(x[0]) * (r.Threshold(lo) + r.l2/2*math.Abs(x[0]))
	}
	length := euclidean{}.value(x)
	return r.Threshold(lo)*r.norm.value(x) + r.l2/2*length*length
}

// Change returns r(to) − r(from) without the cancellation of subtracting the
// two, which near the optimum would lose it all. It does not apply to total variation.
func (r *Regulariser) Change(from, to []float64) float64 {
	sum := 0.0
	for lo, hi := 0, 0; lo < r.penalised; lo = hi {
		_, hi = r.Block(lo)
		squares := 0.0
		for k := lo; k < hi; k++ {
			squares += (to[k] - from[k]) * (to[k] + from[k])
		}
		switch {
		case hi == lo+1:
			sum += r.Threshold(lo) * (math.Abs(to[lo]) - math.Abs(from[lo]))
		case squares != 0:
			sum += r.Threshold(lo) * squares / (r.norm.value(to[lo:hi]) + r.norm.value(from[lo:hi]))
		}
		sum += r.l2 / 2 * squares
	}
	return sum
}

// Prox replaces x with the proximal point of step·r.
func (r *Regulariser) Prox(x []float64, step float64) {
	for lo, hi := 0, 0; lo < r.penalised; lo = hi {
		_, hi = r.Block(lo)
		r.ProxBlock(x[lo:hi], lo, step)
	}
}

// ProxBlock is Prox for the one block that starts at place lo; x is that block alone.
func (r *Regulariser) ProxBlock(x []float64, lo int, step float64) {
	if lo >= r.penalised {
		return
	}
	if r.start == nil {
		x[0] = r.soft(x[0], step*r.Threshold(lo)) / (1 + step*r.l2)
		return
	}
	r.clip(x)
	r.norm.shrink(x, step*r.Threshold(lo))
	for k := range x {
		x[k] /= 1 + step*r.l2
	}
}

// soft is soft thresholding, one-sided under the sign constraint.
func (r *Regulariser) soft(v, t float64) float64 {
	switch {
	case v > t:
		return v - t
	case v < -t && !r.nonNegative:
		return v + t
	}
	return 0
}

// clip applies the sign constraint.
func (r *Regulariser) clip(x []float64) {
	if r.nonNegative {
		for k, v := range x {
			x[k] = max(v, 0)
		}
	}
}

// euclidean is the norm of the group penalty; on single coordinates it is l1's.
type euclidean struct{}

func (euclidean) value(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += v * v
	}
	return math.Sqrt(sum)
}

func (e euclidean) shrink(x []float64, t float64) {
	length := e.value(x)
	if length <= t {
		clear(x)
		return
	}
	for k := range x {
		x[k] *= 1 - t/length
	}
}

func (e euclidean) dual(g, errorBound []float64) float64 { return e.value(g) + e.value(errorBound) }

// Blocks yields the places of each block in turn, and then of each intercept.
func (r *Regulariser) Blocks() iter.Seq2[int, int] {
	return func(yield func(lo, hi int) bool) {
		for lo, hi := 0, 0; lo < r.size; lo = hi {
			_, hi = r.Block(lo)
			if !yield(lo, hi) {
				return
			}
		}
	}
}
