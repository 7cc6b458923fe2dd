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
func (b *Exchange) Gather() {
	b.GapStats, b.outsideError = problem.GapStats{}, 0
	changes := []sparse.Vector{b.outside}
	for i := range b.Workers {
		scanned, share := b.Workers[i].scanned, b.run.Shares[i]
		b.Workers[i].scanned = nil
		b.GapStats.Add(scanned.GapStats, share)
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
	b.collectInactive()
}

// collectInactive sums up the gradient outside the list by blocks. The last entry
// stands for all the blocks of which nothing has been reported.
func (b *Exchange) collectInactive() {
	p, outside := b.run.Problem, b.outside
	b.inactive = slices.Grow(b.inactive[:0], len(outside.Index)+1)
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
			b.inactive = append(b.inactive, problem.InactiveBlock{First: lo, Norm: math.Sqrt(square), SqrtSize: math.Sqrt(float64(hi - lo)), Factor: p.Factor(lo), Count: 1})
		}
	}
	if others := p.Size() - len(b.Index); others > 0 {
		size, factor := p.WorstBlock()
		b.inactive = append(b.inactive, problem.InactiveBlock{First: -1, SqrtSize: math.Sqrt(float64(size)), Factor: factor, Count: float64(others)})
	}
	b.run.Work += int64(4 * len(outside.Index))
}

// Certify returns the certificate of the point just scanned and gathered. It
// also returns the Error that the certificate would have if the list were the
// whole problem and its gradient exact: the least that more scanning could show.
func (b *Exchange) Certify() (c problem.Certificate, ideal float64) {
	g := problem.Gradient{Value: make([]float64, len(b.Index))}
	b.Gradient(g.Value)
	p, x := b.run.Problem, b.Workers[0].At.X
	ideal = p.Certify(b.Regulariser, x, g, b.GapStats).Error

	precision := 0.0
	for i := range b.Workers {
		precision += b.run.Shares[i] * b.Workers[i].precision
	}
	g.Error, g.Inactive, g.InactiveError = make([]float64, len(b.Index)), b.inactive, b.outsideError
	sparse.Axpy(g.Error, precision/2, b.Unit)
	c = p.Certify(b.Regulariser, x, g, b.GapStats)
	b.screen.update(b, c)
	return c, ideal
}

// Violator is a block outside the list that the last scan could not clear.
type Violator struct {
	First, Size int
	// Norm is the estimate of the gradient's size there, over the block's
	// factor. The block belongs at zero if the truth is at most l1.
	Norm float64
}

// Violators returns the blocks whose pull may be above level, the strongest
// first. It also returns the most that the pull of an unreported block can be.
func (b *Exchange) Violators(level float64) (violators []Violator, unreported float64) {
	for _, idle := range b.inactive {
		most := b.maxNorm(idle)
		if idle.First < 0 {
			unreported = most
		} else if most > level {
			violators = append(violators, Violator{idle.First, int(idle.SqrtSize*idle.SqrtSize + 0.5), idle.Norm / idle.Factor})
		}
	}
	slices.SortFunc(violators, func(a, b Violator) int { return cmp.Or(cmp.Compare(b.Norm, a.Norm), a.First-b.First) })
	return violators, unreported
}

// Near returns the first coordinate of each block in play whose pull, as last
// reported, is above level.
func (b *Exchange) Near(level float64) (firsts []int) {
	g := make([]float64, len(b.Index))
	b.Gradient(g)
	p := b.run.Problem
	for lo, hi := 0, 0; lo < len(g); lo = hi {
		_, hi = b.Regulariser.Block(lo)
		if math.Sqrt(sparse.Dot(g[lo:hi], g[lo:hi])) > level*p.Factor(b.Index[lo]) {
			firsts = append(firsts, b.Index[lo])
		}
	}
	return firsts
}

// CountViolators returns how many blocks Suspects would.
func (b *Exchange) CountViolators(level float64) (n int) {
	for _, idle := range b.inactive {
		if idle.First >= 0 && b.maxNorm(idle) > level {
			n++
		}
	}
	return n
}

// maxNorm returns the most that a block's pull can be.
func (b *Exchange) maxNorm(idle problem.InactiveBlock) float64 {
	return (idle.Norm + idle.SqrtSize*b.outsideError) / idle.Factor
}

// Grid returns the spacing of the last scan's grid, averaged over the workers.
func (b *Exchange) Grid() float64 { return b.grid }

// GridFor returns the grid that measures every block's pull to within doubt.
func (b *Exchange) GridFor(errorBound float64) float64 {
	size, factor := b.run.Problem.WorstBlock()
	return 2 * errorBound * factor / math.Sqrt(float64(size))
}

// FinalGrid returns a grid fine enough for a certificate at the run's
// tolerance. It clears the blocks whose pull is at most margin·l1 below l1.
func (b *Exchange) FinalGrid(margin, objective float64) float64 {
	p := b.run.Problem
	return b.GridFor(margin*p.L1 + p.GradientTolerance(b.run.Tol, objective, p.Size(), b.GapStats))
}

// PrecisionFor returns a precision whose rounding is small beside a certificate with that Error.
func (b *Exchange) PrecisionFor(relative, objective float64) wire.Spacing {
	p := b.run.Problem
	errorBound := p.GradientTolerance(relative, objective, len(b.Index), b.GapStats)
	if errorBound == 0 {
		errorBound = 0.2 * relative * b.GridFor(p.L1) / 2
		if p.Spec.Penalty == problem.TotalVariation {
			errorBound = 0.2 * relative * p.L1 / float64(len(b.Index))
		}
	}
	largest := 0.0
	for _, unit := range b.Unit {
		largest = max(largest, unit)
	}
	return wire.SpacingBelow(2 * errorBound / cmp.Or(largest, 1))
}
