package dave

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
)

// proxWork is the cost of one coordinate's proximal step, in units of shard.Shard.Work.
const proxWork = 4

// proximal keeps x, the proximal point of the average under
// γ·(r + (ρ/2)·‖· − centre‖²), as the average changes.
type proximal struct {
	regulariser *problem.Regulariser
	step        float64 // γ
	rho         float64
	centre      []float64 // nil while ρ is zero
	x           space.Point
	block       []float64
}

// refresh makes a new x in which the blocks of the given rising coordinates are
// up to date. It returns its work, which follows their number and the support's size.
func (p *proximal) refresh(average []float64, coordinates []space.Coordinate) (work int64) {
	old, weight := p.x, p.step*p.rho
	const spare = 8 // room for the support to grow
	x := space.Point{Index: make([]space.Coordinate, 0, len(old.Index)+spare), Value: make([]float64, 0, len(old.Index)+spare)}
	at, lo, hi, step := 0, 0, 0, p.step/(1+weight)
	for _, c := range coordinates {
		if int(c) < hi {
			continue
		}
		lo, hi = p.regulariser.Block(int(c)) // on every coordinate, a place is its coordinate
		for ; at < len(old.Index) && int(old.Index[at]) < hi; at++ {
			if int(old.Index[at]) < lo {
				x.Index, x.Value = append(x.Index, old.Index[at]), append(x.Value, old.Value[at])
			}
		}
		block := slices.Grow(p.block[:0], hi-lo)[:hi-lo]
		for k := range block {
			block[k] = average[lo+k]
			if weight > 0 {
				block[k] = (block[k] + weight*p.centre[lo+k]) / (1 + weight)
			}
		}
		p.regulariser.ProxBlock(block, lo, step)
		for k, value := range block {
			if value != 0 {
				x.Index, x.Value = append(x.Index, space.Coordinate(lo+k)), append(x.Value, value)
			}
		}
		p.block = block
		work += int64(proxWork * len(block))
	}
	p.x = space.Point{Index: append(x.Index, old.Index[at:]...), Value: append(x.Value, old.Value[at:]...)}
	return work + int64(len(old.Index))
}
