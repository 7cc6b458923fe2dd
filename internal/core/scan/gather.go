package scan

import (
	"cmp"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// Gather adds up a scan that every worker has answered.
func (b *Board) Gather() {
	b.Evidence, b.outsideError = problem.Evidence{}, 0
	changes := []sparse.Vector{b.outside}
	for i := range b.Peers {
		scanned, share := b.Peers[i].scanned, b.run.Shares[i]
		b.Peers[i].scanned = nil
		b.Evidence.Add(scanned.Evidence, share)
		grid := share * scanned.Grid.Value()
		b.outsideError += grid / 2
		largest := 0.0
		change := sparse.Vector{Index: scanned.Index, Value: make([]float64, len(scanned.Index))}
		for k, n := range scanned.Change {
			change.Value[k] = float64(n) * grid
			largest = max(largest, math.Abs(change.Value[k]))
		}
		b.rounding += 1e-15 * largest
		changes = append(changes, change)
		b.run.Work += int64(8 * len(change.Index))
	}
	b.outside, b.grid = sparse.Sum(changes), 2*b.outsideError
	b.outsideError += b.rounding
	b.listIdle()
}

// listIdle sums up the gradient outside the list by blocks. The last entry
// stands for all the blocks of which nothing has been reported.
func (b *Board) listIdle() {
	p, outside := b.run.Problem, b.outside
	b.idle = slices.Grow(b.idle[:0], len(outside.Index)+1)
	kept := b.screen.cursor(p.Outputs)
	for k := 0; k < len(outside.Index); {
		lo, hi := p.Block(outside.Index[k])
		square := 0.0
		for ; k < len(outside.Index) && outside.Index[k] < hi; k++ {
			if g := outside.Value[k]; g < 0 || !p.Spec.NonNegative {
				square += g * g
			}
		}
		if square > 0 && kept(lo) {
			b.idle = append(b.idle, problem.Idle{First: lo, Pull: math.Sqrt(square), Root: math.Sqrt(float64(hi - lo)), Factor: p.Factor(lo), Count: 1})
		}
	}
	if others := p.Size() - len(b.Index); others > 0 {
		size, factor := p.Hardest()
		b.idle = append(b.idle, problem.Idle{First: -1, Root: math.Sqrt(float64(size)), Factor: factor, Count: float64(others)})
	}
	b.run.Work += int64(4 * len(outside.Index))
}

// Certify returns the certificate of the point just scanned and gathered. It
// also returns the Error that the certificate would have if the list were the
// whole problem and its gradient exact: the least that more scanning could show.
func (b *Board) Certify() (c problem.Certificate, ideal float64) {
	g := problem.Gradient{Value: make([]float64, len(b.Index))}
	b.Gradient(g.Value)
	p, x := b.run.Problem, b.Peers[0].At.X
	ideal = p.Certify(b.Penalty, x, g, b.Evidence).Error

	precision := 0.0
	for i := range b.Peers {
		precision += b.run.Shares[i] * b.Peers[i].precision
	}
	g.Error, g.Idle, g.IdleError = make([]float64, len(b.Index)), b.idle, b.outsideError
	sparse.Axpy(g.Error, precision/2, b.Unit)
	c = p.Certify(b.Penalty, x, g, b.Evidence)
	b.screen.update(b, c)
	return c, ideal
}

// Suspect is a block outside the list that the last scan could not clear.
type Suspect struct {
	First, Size int
	// Pull is the estimate of the gradient's size there, over the block's
	// factor. The block belongs at zero if the truth is at most l1.
	Pull float64
}

// Suspects returns the blocks whose pull may be above level, the strongest
// first. It also returns the most that the pull of an unreported block can be.
func (b *Board) Suspects(level float64) (suspects []Suspect, unreported float64) {
	for _, idle := range b.idle {
		most := b.most(idle)
		if idle.First < 0 {
			unreported = most
		} else if most > level {
			suspects = append(suspects, Suspect{idle.First, int(idle.Root*idle.Root + 0.5), idle.Pull / idle.Factor})
		}
	}
	slices.SortFunc(suspects, func(a, b Suspect) int { return cmp.Or(cmp.Compare(b.Pull, a.Pull), a.First-b.First) })
	return suspects, unreported
}

// Near returns the first coordinate of each block in play whose pull, as last
// reported, is above level.
func (b *Board) Near(level float64) (firsts []int) {
	g := make([]float64, len(b.Index))
	b.Gradient(g)
	p := b.run.Problem
	for lo, hi := 0, 0; lo < len(g); lo = hi {
		_, hi = b.Penalty.Block(lo)
		if math.Sqrt(sparse.Dot(g[lo:hi], g[lo:hi])) > level*p.Factor(b.Index[lo]) {
			firsts = append(firsts, b.Index[lo])
		}
	}
	return firsts
}

// Suspected returns how many blocks Suspects would.
func (b *Board) Suspected(level float64) (n int) {
	for _, idle := range b.idle {
		if idle.First >= 0 && b.most(idle) > level {
			n++
		}
	}
	return n
}

// most returns the most that a block's pull can be.
func (b *Board) most(idle problem.Idle) float64 {
	return (idle.Pull + idle.Root*b.outsideError) / idle.Factor
}

// Grid returns the spacing of the last scan's grid, averaged over the workers.
func (b *Board) Grid() float64 { return b.grid }

// GridFor returns the grid that measures every block's pull to within doubt.
func (b *Board) GridFor(doubt float64) float64 {
	size, factor := b.run.Problem.Hardest()
	return 2 * doubt * factor / math.Sqrt(float64(size))
}

// FinalGrid returns a grid fine enough for a certificate at the run's
// tolerance. It clears the blocks whose pull is at most margin·l1 below l1.
func (b *Board) FinalGrid(margin, objective float64) float64 {
	p := b.run.Problem
	return b.GridFor(margin*p.L1 + p.Resolution(b.run.Tol, objective, p.Size(), b.Evidence))
}

// PrecisionFor returns a precision whose rounding is small beside a certificate with that Error.
func (b *Board) PrecisionFor(relative, objective float64) wire.Step {
	p := b.run.Problem
	doubt := p.Resolution(relative, objective, len(b.Index), b.Evidence)
	if doubt == 0 {
		doubt = 0.2 * relative * b.GridFor(p.L1) / 2
		if p.Spec.Penalty == problem.TotalVariation {
			doubt = 0.2 * relative * p.L1 / float64(len(b.Index))
		}
	}
	largest := 0.0
	for _, unit := range b.Unit {
		largest = max(largest, unit)
	}
	return wire.StepBelow(2 * doubt / cmp.Or(largest, 1))
}
