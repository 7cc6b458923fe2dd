package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/penalty"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// The limits on steps and on halvings are reached only when rounding stops all progress.
	maxNewtonSteps, maxHalvings = 40, 30
	// plainSteps suffice unless rounding is in the way; wholeSteps are taken without a search.
	plainSteps, wholeSteps = 3, 10
	// accuracy is the part of the model's decrease that may be left unclaimed.
	accuracy = 1e-3
	// emptyCurvature takes the place of zero, so that nothing is divided by it.
	emptyCurvature = 1e-100
	// The Gram matrix is rebuilt, not updated, when more than one coordinate in so many has changed.
	rebuildShare = 8
)

// subproblem minimises g·s + ½·sᵀBs + r(x + s) over the step s.
//
// Given α = N⁻¹Uᵀs, the low-rank part's share of Bs, the problem falls apart
// into proximal steps in a diagonal metric. So Newton's method is applied to
// the few equations Nα = Uᵀs(α), as in Becker, Fadili and Ochs, "On
// quasi-Newton forward-backward splitting". Unlike coordinate descent it is not
// slowed by a low-rank part that dwarfs the diagonal, as it does on uncentred data.
type subproblem struct {
	b       *lbfgs
	r       *problem.Regulariser
	x, g    []float64
	damping float64 // multiplies B

	d, v, y, s   []float64 // the diagonal; the proximal step's input and output; y − x
	proxJacobian penalty.ProxJacobian
	weights      []float64 // the prox Jacobian that gram was built for
	scaled       []float64
	gram         square // Uᵀ·J·U, J being the prox Jacobian
	jacobian     square
	factors      lu
}

// candidate is what a value of α gives.
type candidate struct {
	alpha, residual []float64
	// gradientError is the error that the residual leaves in the model's gradient, in the
	// inverse of B₀; value is the model's value.
	gradientError, value float64
}

func resize(n int, vectors ...*[]float64) {
	for _, v := range vectors {
		*v = slices.Grow((*v)[:0], n)[:n]
	}
}

// solve returns the minimiser x + s as a new slice, or nil if it found no point below x.
func (p *subproblem) solve(b *lbfgs, r *problem.Regulariser, x, g []float64, damping float64) []float64 {
	b.prepare()
	p.b, p.r, p.x, p.damping = b, r, x, damping
	resize(len(x), &p.g, &p.d, &p.v, &p.y, &p.s, &p.proxJacobian.Diagonal, &p.proxJacobian.Outer, &p.weights, &p.scaled)
	clear(p.proxJacobian.Outer)
	for k, d := range b.d {
		// An empty column has no gradient either. Its coefficient goes to zero
		// if anything penalises it.
		p.d[k], p.g[k] = damping*b.sigma*d, g[k]
		if d == 0 {
			p.d[k], p.g[k] = emptyCurvature, 0
		}
	}
	var best []float64
	lowest := 0.0
	good := func(c candidate) bool {
		if c.value < lowest {
			best, lowest = append(best[:0], p.y...), c.value
		}
		return c.gradientError <= accuracy*-c.value
	}
	at := p.evaluate(make([]float64, len(b.columns)))
	for step, found := 0, true; found && !good(at) && step < maxNewtonSteps && p.linearise(step == 0); step++ {
		direction := slices.Clone(at.residual)
		p.factors.solve(direction)
		if step >= plainSteps && good(p.extrapolate(at, direction)) {
			break
		}
		at, found = p.search(at, direction, step)
	}
	return best
}

// extrapolate takes Newton's step on the point itself. Where the diagonal is
// tiny, as for a constant column, another proximal step would magnify the
// rounding of its input beyond what is left to gain.
func (p *subproblem) extrapolate(from candidate, direction []float64) candidate {
	clear(p.v)
	p.b.expand(p.v, p.damping, direction)
	crossedZero := false
	for lo, hi := range p.r.Blocks() {
		along := sparse.Dot(p.proxJacobian.Outer[lo:hi], p.v[lo:])
		for k := lo; k < hi; k++ {
			y := p.y[k] + p.proxJacobian.Diagonal[k]*p.v[k] + along*p.proxJacobian.Outer[k]
			if y*p.y[k] < 0 {
				y, crossedZero = 0, true
			}
			p.y[k] = y
		}
	}
	alpha := slices.Clone(from.alpha)
	sparse.Axpy(alpha, -1, direction)
	c := p.assess(alpha)
	if crossedZero {
		c.gradientError = math.Inf(1)
	}
	return c
}

// search returns the first point along Newton's direction that has a smaller
// gradientError. The first steps are taken whole: they find the support, and on the
// way the gradientError may well rise.
func (p *subproblem) search(from candidate, direction []float64, step int) (candidate, bool) {
	for halving, length := 0, 1.0; halving < maxHalvings; halving, length = halving+1, length/2 {
		alpha := slices.Clone(from.alpha)
		sparse.Axpy(alpha, -length, direction)
		if next := p.evaluate(alpha); step < wholeSteps || next.gradientError < from.gradientError {
			return next, true
		}
	}
	return from, false
}

// evaluate takes the proximal step for α.
func (p *subproblem) evaluate(alpha []float64) candidate {
	for k, d := range p.d {
		p.v[k] = d*p.x[k] - p.g[k]
	}
	p.b.expand(p.v, -p.damping, alpha)
	p.r.DiagonalProx(p.y, p.v, p.d, p.proxJacobian)
	return p.assess(alpha)
}

// assess measures the point y, which is α's.
func (p *subproblem) assess(alpha []float64) candidate {
	b := p.b
	c := candidate{alpha: alpha, residual: make([]float64, len(alpha)), value: p.r.Change(p.x, p.y)}
	for k, d := range p.d {
		p.s[k] = p.y[k] - p.x[k]
		c.value += p.s[k] * (p.g[k] + d*p.s[k]/2)
	}
	b.project(c.residual, p.s)
	implied := slices.Clone(c.residual)
	b.factors.solve(implied)
	c.value += p.damping * sparse.Dot(implied, c.residual) / 2
	for k := range alpha {
		c.residual[k] = sparse.Dot(b.core.row(k), alpha) - c.residual[k]
	}
	sparse.Axpy(implied, -1, alpha)
	clear(p.v)
	b.expand(p.v, p.damping, implied)
	c.gradientError = b.inverseEnergy(p.v) / (p.damping * b.sigma)
	b.work += int64(8 * len(p.d))
	return c
}

// linearise factors the residual's Jacobian, N + damping·Uᵀ·J·U, for the
// last α evaluated, and reports whether it is regular.
func (p *subproblem) linearise(first bool) bool {
	columns, changed := p.b.columns, 0
	for k, weight := range p.proxJacobian.Diagonal {
		if weight != p.weights[k] {
			changed++
		}
	}
	across := make([]float64, len(columns))
	if first || p.r.Grouped() || rebuildShare*changed > len(p.weights) {
		p.rebuild()
	} else {
		// Under l1 only the coordinates that enter or leave the support matter.
		for k, weight := range p.proxJacobian.Diagonal {
			if weight != p.weights[k] {
				for a, column := range columns {
					across[a] = column[k]
				}
				p.addOuter(across, weight-p.weights[k])
			}
		}
	}
	copy(p.weights, p.proxJacobian.Diagonal)
	for lo, hi := 0, 0; p.r.Grouped() && lo < len(p.x); lo = hi {
		_, hi = p.r.Block(lo)
		if outer := p.proxJacobian.Outer[lo:hi]; sparse.Dot(outer, outer) > 0 {
			for a, column := range columns {
				across[a] = sparse.Dot(outer, column[lo:])
			}
			p.addOuter(across, 1)
		}
	}
	p.jacobian.reset(len(columns))
	copy(p.jacobian.cells, p.b.core.cells)
	sparse.Axpy(p.jacobian.cells, p.damping, p.gram.cells)
	p.b.work += int64(len(columns) * len(p.jacobian.cells) / 8)
	return p.factors.factor(p.jacobian)
}

func (p *subproblem) rebuild() {
	columns := p.b.columns
	p.gram.reset(len(columns))
	for a, column := range columns {
		for k, weight := range p.proxJacobian.Diagonal {
			p.scaled[k] = weight * column[k]
		}
		for b, other := range columns[:a+1] {
			p.gram.set(a, b, sparse.Dot(p.scaled, other))
		}
	}
	p.b.work += int64(len(p.x) * len(p.gram.cells) / 16)
}

// addOuter adds scale·uuᵀ to the Gram matrix.
func (p *subproblem) addOuter(u []float64, scale float64) {
	for a, value := range u {
		sparse.Axpy(p.gram.row(a), scale*value, u)
	}
	p.b.work += int64(len(p.gram.cells) / 4)
}
