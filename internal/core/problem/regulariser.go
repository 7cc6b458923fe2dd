package problem

import (
	"cmp"
	"iter"
	"math"
	"sort"

	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/space"
)

// Regulariser is r(x) = l1·P(x) + (l2/2)·‖x‖², with the factors and the sign
// constraint if there are any, on a list of coordinates. Its methods take vectors
// that are packed as that list is, and places in them.
type Regulariser struct {
	penalty     penalty.Penalty
	l1, l2      float64
	nonNegative bool
	size        int
	penalised   int       // the places from here on are intercepts
	start, end  []int     // each place's block; nil under an elementwise penalty
	factor      []float64 // by place; nil when all are 1
	large       []int     // the places of the large columns' coordinates
	scratch     []float64 // for StepBlock
}

// FullRegulariser returns the regulariser on every coordinate, so that each place is its coordinate.
func (p *Problem) FullRegulariser() *Regulariser {
	return p.pack(p.Size(), p.Penalised(), func(k int) space.Coordinate { return space.Coordinate(k) })
}

// RegulariserOn returns the regulariser on the given coordinates, which rise and
// make whole blocks. To certify with it, they must be a WorkingSet.
func (p *Problem) RegulariserOn(index []space.Coordinate) *Regulariser {
	return p.pack(len(index), p.CountPenalised(index), func(k int) space.Coordinate { return index[k] })
}

func (p *Problem) pack(size, penalised int, coordinate func(place int) space.Coordinate) *Regulariser {
	r := &Regulariser{penalty: p.Penalty, l1: p.L1, l2: p.Spec.L2, nonNegative: p.Spec.NonNegative, size: size, penalised: penalised}
	if !p.Penalty.Traits().Elementwise {
		r.start, r.end = make([]int, penalised), make([]int, penalised)
		for k := range penalised {
			c := coordinate(k)
			lo, hi := p.Penalty.Block(c)
			r.start[k], r.end[k] = k+int(lo-c), k+int(hi-c)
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

// Grouped reports whether a block can hold more than one coordinate.
func (r *Regulariser) Grouped() bool { return r.start != nil }

// Block returns the places of the block that holds place k. An intercept is a block of its own.
func (r *Regulariser) Block(k int) (lo, hi int) {
	if r.start == nil || k >= r.penalised {
		return k, k + 1
	}
	return r.start[k], r.end[k]
}

// Blocks yields the places of each block in turn, the intercepts included.
func (r *Regulariser) Blocks() iter.Seq2[int, int] { return r.blocksBelow(r.size) }

func (r *Regulariser) penalisedBlocks() iter.Seq2[int, int] { return r.blocksBelow(r.penalised) }

func (r *Regulariser) blocksBelow(end int) iter.Seq2[int, int] {
	return func(yield func(lo, hi int) bool) {
		for lo, hi := 0, 0; lo < end; lo = hi {
			_, hi = r.Block(lo)
			if !yield(lo, hi) {
				return
			}
		}
	}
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
	if !r.Grouped() {
		for k, value := range x[:r.penalised] {
			sum += r.elementValue(value, k)
		}
		return sum
	}
	for lo, hi := range r.penalisedBlocks() {
		sum += r.blockValue(x[lo:hi], lo)
	}
	return sum
}

func (r *Regulariser) blockValue(x []float64, lo int) float64 {
	if !r.Grouped() {
		return r.elementValue(x[0], lo)
	}
	length := penalty.Length(x)
	return r.Threshold(lo)*r.penalty.Value(x) + r.l2/2*length*length
}

func (r *Regulariser) elementValue(x float64, k int) float64 {
	return math.Abs(x) * (r.Threshold(k) + r.l2/2*math.Abs(x))
}

// Change returns r(to) − r(from) without the cancellation of subtracting the
// two, which near the optimum would lose it all. The penalty must threshold.
func (r *Regulariser) Change(from, to []float64) float64 {
	sum := 0.0
	if !r.Grouped() {
		for k, old := range from[:r.penalised] {
			sum += r.Threshold(k)*(math.Abs(to[k])-math.Abs(old)) + r.l2/2*(to[k]-old)*(to[k]+old)
		}
		return sum
	}
	for lo, hi := range r.penalisedBlocks() {
		squares := 0.0
		for k := lo; k < hi; k++ {
			squares += (to[k] - from[k]) * (to[k] + from[k])
		}
		switch {
		case hi == lo+1:
			sum += r.Threshold(lo) * (math.Abs(to[lo]) - math.Abs(from[lo]))
		case squares != 0:
			sum += r.Threshold(lo) * squares / (r.penalty.Value(to[lo:hi]) + r.penalty.Value(from[lo:hi]))
		}
		sum += r.l2 / 2 * squares
	}
	return sum
}

// GradientNorm returns the norm of g in the block at place lo, less what the sign
// constraint absorbs. The block stays at zero while that is at most its
// Threshold. The penalty must threshold.
func (r *Regulariser) GradientNorm(g []float64, lo int) float64 {
	_, hi := r.Block(lo)
	square := 0.0
	for _, value := range g[lo:hi] {
		if value < 0 || !r.nonNegative {
			square += value * value
		}
	}
	return math.Sqrt(square)
}

// HasKink reports whether r is not smooth where place k is zero.
func (r *Regulariser) HasKink(k int) bool {
	return k < r.penalised && (r.nonNegative || r.Threshold(k) > 0)
}

// Slope returns the derivative of r(x + t·d) by t: from the right at zero, and
// otherwise from the left. The penalty must be elementwise, unless l1 is zero.
func (r *Regulariser) Slope(x, d []float64, t float64) float64 {
	slope := 0.0
	for k := range r.penalised {
		at := x[k] + float64(t*d[k])
		side := at
		if at == 0 {
			side = cmp.Or(x[k], d[k])
		}
		slope += d[k] * (math.Copysign(r.Threshold(k), side) + r.l2*at)
	}
	return slope
}
