package subspace

import (
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/methods/local"
)

// axes has a subspace for each block of the penalty: a coordinate or a group.
// Q is then diagonal and cancels, and an iteration reads only the columns drawn.
// The intercepts are part of every selection.
type axes struct {
	*state
	blocks   []local.Block
	local    []shard.Local
	gradient []float64
}

// penalised returns the blocks that are subspaces.
func (a *axes) penalised() []local.Block {
	return a.Blocks[:len(a.Blocks)-(len(a.x)-a.Penalised())]
}

func (a *axes) support(x []float64) []bool {
	blocks := a.penalised()
	inSupport := make([]bool, len(blocks))
	for i, b := range blocks {
		inSupport[i] = !local.IsZero(x[b.Lo:b.Hi])
	}
	return inSupport
}

func (a *axes) distribution(always []bool) *distribution { return a.newDistribution(always) }

func (a *axes) adaptationCost(next, last *distribution) float64 {
	cost := 1.0
	for i, was := range last.always {
		switch {
		case !next.always[i] && was:
			return 1 / next.probability
		case !next.always[i]:
			cost = max(cost, last.probability/next.probability)
		}
	}
	return cost
}

func (a *axes) iterate(d *distribution) int {
	drawn, size := d.draw(a.Random)
	a.blocks, a.local = a.blocks[:0], a.local[:0]
	for i, b := range a.Blocks {
		if i >= len(drawn) || drawn[i] {
			a.blocks = append(a.blocks, b)
			a.local = append(a.local, a.Local[b.Lo:b.Hi]...)
		}
	}
	if a.gradient == nil {
		a.gradient = make([]float64, len(a.x))
	}
	a.Shard.Gradient(a.gradient, a.local)
	g := a.gradient
	for _, b := range a.blocks {
		for k := b.Lo; k < b.Hi; k++ {
			a.x[k] -= a.step * g[k-b.Lo]
		}
		a.Regulariser.ProxBlock(a.x[b.Lo:b.Hi], b.Lo, a.step)
		g = g[b.Hi-b.Lo:]
	}
	return size
}
