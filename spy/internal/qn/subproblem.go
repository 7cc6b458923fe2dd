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

	runs         []proxRun // those of r
	d, v, y      []float64 // the diagonal; the proximal step's input, or scratch; its output
	proxJacobian penalty.ProxJacobian
	weights      []float64 // the prox Jacobian that gram was built for
	gram         square    // Uᵀ·J·U, J being the prox Jacobian
	jacobian     square
	factors      lu
}

// proxRun is a run of the working set that holds whole blocks, and the regulariser on it.
type proxRun struct {
	lo, hi int
	r      *problem.Regulariser
}

// cutRuns cuts the n places of a regulariser into runs.
func cutRuns(r *problem.Regulariser, n int) (runs []proxRun) {
	for lo, hi := 0, 0; lo < n; lo = hi {
		_, hi = r.Block(min(lo+runLength, n) - 1)
		runs = append(runs, proxRun{lo, hi, r.Part(lo, hi)})
	}
	return runs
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
	if r != p.r {
		p.runs = cutRuns(r, len(x))
	}
	p.b, p.r, p.x, p.damping = b, r, x, damping
	resize(len(x), &p.g, &p.d, &p.v, &p.y, &p.proxJacobian.Diagonal, &p.weights)
	if r.Grouped() {
		resize(len(x), &p.proxJacobian.Outer)
		clear(p.proxJacobian.Outer)
	}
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
	at := p.evaluate(make([]float64, b.columns.rank()))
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
	p.b.columns.addCombination(p.v, 0, p.damping, direction)
	p.b.countPasses(1)
	crossedZero := false
	for lo, hi := range p.r.Blocks() {
		along := 0.0
		if p.r.Grouped() {
			along = sparse.Dot(p.proxJacobian.Outer[lo:hi], p.v[lo:])
		}
		for k := lo; k < hi; k++ {
			y := p.y[k] + p.proxJacobian.Diagonal[k]*p.v[k]
			if along != 0 {
				y += along * p.proxJacobian.Outer[k]
			}
			if y*p.y[k] < 0 {
				y, crossedZero = 0, true
			}
			p.y[k] = y
		}
	}
	alpha := slices.Clone(from.alpha)
	sparse.Axpy(alpha, -1, direction)
	c := p.assess(alpha, func(proxRun) {})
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
	p.b.countPasses(1)
	return p.assess(alpha, func(run proxRun) {
		lo, hi := run.lo, run.hi
		v, d, x, g := p.v[lo:hi], p.d[lo:hi], p.x[lo:hi], p.g[lo:hi]
		for k := range v {
			v[k] = d[k]*x[k] - g[k]
		}
		p.b.columns.addCombination(v, lo, -p.damping, alpha)
		jacobian := penalty.ProxJacobian{Diagonal: p.proxJacobian.Diagonal[lo:hi]}
		if run.r.Grouped() {
			jacobian.Outer = p.proxJacobian.Outer[lo:hi]
		}
		run.r.DiagonalProx(p.y[lo:hi], v, d, jacobian)
	})
}

// assess measures α's point y. It first calls setPoint for each run, so that U is read once for both.
func (p *subproblem) assess(alpha []float64, setPoint func(proxRun)) candidate {
	// loopWork is the cost at one place of the proximal step and the model's value.
	const loopWork = 8 * scalarWork
	b, rank := p.b, len(alpha)
	sums := sweep(len(p.runs), len(p.x)*(loopWork+2*b.columns.cost()), rank+1, func(i int, total []float64) {
		run := p.runs[i]
		setPoint(run)
		lo, hi := run.lo, run.hi
		s, d, x, y, g := p.v[lo:hi], p.d[lo:hi], p.x[lo:hi], p.y[lo:hi], p.g[lo:hi]
		value := run.r.Change(x, y)
		for k := range s {
			step := y[k] - x[k]
			s[k] = step
			value += step * (g[k] + d[k]*step/2)
		}
		b.columns.addProducts(total, lo, s)
		total[rank] += value
	})
	c := candidate{alpha: alpha, residual: sums[:rank], value: sums[rank]}
	implied := slices.Clone(c.residual)
	b.factors.solve(implied)
	c.value += p.damping * sparse.Dot(implied, c.residual) / 2
	for k := range alpha {
		c.residual[k] = sparse.Dot(b.core.row(k), alpha) - c.residual[k]
	}
	b.countPasses(2)
	b.work += int64(8 * len(p.d))
	if rank > 0 && !slices.ContainsFunc(alpha, func(a float64) bool { return a != 0 }) {
		c.gradientError = math.Inf(1) // the start is seldom good enough to be worth measuring
		return c
	}
	sparse.Axpy(implied, -1, alpha)
	c.gradientError = b.energy(b.inverseProducts(b.columns.cost(), func(v []float64, lo int) {
		clear(v)
		b.columns.addCombination(v, lo, p.damping, implied)
	})) / (p.damping * b.sigma)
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
	across := make([]float64, columns.rank())
	if first || p.r.Grouped() || rebuildShare*changed > len(p.weights) {
		p.rebuild()
	} else {
		// Under l1 only the coordinates that enter or leave the support matter.
		for k, weight := range p.proxJacobian.Diagonal {
			if weight != p.weights[k] {
				columns.row(across, k)
				p.addOuter(across, weight-p.weights[k])
			}
		}
	}
	copy(p.weights, p.proxJacobian.Diagonal)
	for lo, hi := 0, 0; p.r.Grouped() && lo < len(p.x); lo = hi {
		_, hi = p.r.Block(lo)
		if outer := p.proxJacobian.Outer[lo:hi]; sparse.Dot(outer, outer) > 0 {
			clear(across)
			columns.addProducts(across, lo, outer)
			p.addOuter(across, 1)
		}
	}
	p.jacobian.reset(columns.rank())
	copy(p.jacobian.cells, p.b.core.cells)
	sparse.Axpy(p.jacobian.cells, p.damping, p.gram.cells)
	p.b.work += int64(columns.rank() * len(p.jacobian.cells) / 8)
	return p.factors.factor(p.jacobian)
}

// rebuild sets the Gram matrix for the prox Jacobian's diagonal.
func (p *subproblem) rebuild() {
	columns, n := p.b.columns, len(p.x)
	rank, means, cost := columns.rank(), columns.means, columns.cost()
	// The means share no place, so their block is diagonal. It comes first, and then the rows of the others.
	sums := sweep(countRuns(n), n*cost*(scalarWork+cost/2), means+len(columns.dense)*rank, func(run int, total []float64) {
		lo, hi := runBounds(run, n)
		scaled, weights := p.v[lo:hi], p.proxJacobian.Diagonal[lo:]
		if means > 0 {
			multiply(scaled, weights, columns.mean[lo:])
			columns.with(nil).addProducts(total, lo, scaled)
		}
		for a, column := range columns.dense {
			multiply(scaled, weights, column[lo:])
			columns.with(columns.dense[:a+1]).addProducts(total[means+a*rank:], lo, scaled)
		}
	})
	p.gram.reset(rank)
	for a := range means {
		p.gram.set(a, a, sums[a])
	}
	for a := range columns.dense {
		for b, sum := range sums[means+a*rank:][:means+a+1] {
			p.gram.set(means+a, b, sum)
		}
	}
	p.b.work += int64(n * cost * cost / 16)
}

// addOuter adds scale·uuᵀ to the Gram matrix.
func (p *subproblem) addOuter(u []float64, scale float64) {
	for a, value := range u {
		if value != 0 {
			sparse.Axpy(p.gram.row(a), scale*value, u)
		}
	}
	p.b.work += int64(len(p.gram.cells) / 4)
}
