package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// maxLost is the part of a pair's step that may leave the working set before the pair goes too.
	maxLost = 0.1
	// minCosine between a step and its change of gradient, below which rounding has swamped the pair.
	minCosine = 1e-4
	// inertia is the weight of the old σ against the newest pair's. One step along
	// a flat direction should not make the model flat in all.
	inertia = 0.7
	// Beyond maxSigma the initial Hessian is too far off to keep.
	maxSigma = 1000
)

// lbfgs is a model B of a loss's Hessian on the working set. It starts from an
// initialHessian B₀. That is scaled by σ and corrected by
// the newest BFGS pairs, in the compact form of Byrd, Nocedal and Schnabel,
// "Representations of quasi-Newton matrices and their use in limited memory
// methods": B = σ·diag(d) + U·N⁻¹·Uᵀ.
type lbfgs struct {
	index []space.Coordinate // the working set
	initialHessian
	sigma  float64
	pairs  []*pair
	memory int
	// inverseOnly says that the model serves only for minimiser, which needs no compact form.
	inverseOnly bool
	spare       []float64 // the b0s of the pair last forgotten

	// These follow from the above; they are out of date unless prepared.
	prepared bool
	columns  lowRank // U: the means, then B₀s and y of each pair
	core     square  // N
	factors  lu
	work     int64
}

// pair is a step s and the change y of the gradient along it, scaled so that sᵀB₀s = 1.
type pair struct {
	s, y, b0s []float64
	sy        float64
	// older holds sᵀB₀s' and sᵀy' for each older pair, the nearest first.
	older []float64
}

// covers reports whether the model is for that working set.
func (m *lbfgs) covers(index []space.Coordinate) bool {
	return m.d != nil && slices.Equal(m.index, index)
}

// setInitial gives the model a new B₀ on a new working set, and carries over the pairs that it can.
func (m *lbfgs) setInitial(initial initialHessian, index []space.Coordinate) {
	before, from := *m, space.Places(index, m.index)
	m.index, m.initialHessian = index, initial
	m.pairs, m.columns, m.spare, m.prepared = nil, lowRank{}, nil, false
	kept := space.Places(before.index, index)
	for _, p := range before.pairs {
		if before.lost(p, kept) > maxLost {
			continue
		}
		// On uncentred data most of y lies along the means, and that part must
		// reach the new coordinates too.
		along := before.alongMeans(p.y)
		before.means.addCombination(p.y, 0, -1, along)
		y := scan.Remap(p.y, from)
		m.means.addCombination(y, 0, 1, along)
		m.update(scan.Remap(p.s, from), y)
	}
	m.sigma = before.sigma
	if len(m.pairs) == 0 || m.stale() {
		m.reset()
	}
}

// lost returns the part of the pair's step that lies on places missing from the new
// working set. kept gives each place in that, or -1.
func (m *lbfgs) lost(p *pair, kept []int) (energy float64) {
	for k, at := range kept {
		if at < 0 {
			energy += m.d[k] * p.s[k] * p.s[k]
		}
	}
	return energy
}

// update is the BFGS update. It keeps the pair's slices. It passes over one that shows
// no curvature, as rounding can make it.
func (m *lbfgs) update(s, y []float64) {
	m.conjugate(s, y)
	resize(len(s), &m.spare)
	p := &pair{s: s, y: y, b0s: m.spare}
	m.initialHessian.times(p.b0s, s)
	length, sy, energy := sparse.Dot(s, p.b0s), sparse.Dot(s, y), m.inverseEnergy(y)
	m.work += int64(len(s) * (8 + len(m.pairs)/2))
	if !(length > 0 && energy > 0 && sy > minCosine*math.Sqrt(length)*math.Sqrt(energy)) {
		return
	}
	scale := 1 / math.Sqrt(length)
	for k := range s {
		s[k], y[k] = scale*s[k], scale*y[k]
	}
	p.sy = sy / length
	m.sigma = math.Pow(math.Sqrt(energy/length), 1-inertia) * math.Pow(m.sigma, inertia)
	m.spare = nil
	if len(m.pairs) >= m.memory {
		m.spare = m.pairs[0].b0s
		m.pairs = slices.Delete(m.pairs, 0, 1)
	}
	if m.inverseOnly {
		m.spare, p.b0s = p.b0s, nil
	} else {
		for k := range p.b0s {
			p.b0s[k] *= scale
		}
		var older [][]float64
		for _, old := range slices.Backward(m.pairs) {
			older = append(older, old.b0s, old.y)
		}
		p.older = lowRank{dense: older}.products(s)
	}
	m.pairs = append(m.pairs, p)
	m.prepared = false
}

// conjugate takes out of a pair its share of the last two, where the loss
// looks quadratic over them, so that the update does not undo their
// secant equations. See Vlček and Lukšan, "A conjugate directions approach to improve the
// limited-memory BFGS method".
func (m *lbfgs) conjugate(s, y []float64) {
	// The loss looks quadratic if sᵀy′ and yᵀs′ agree to within asymmetry. At least
	// minLeft of the pair's curvature must remain, or rounding would take over.
	const depth, asymmetry, minLeft = 2, 0.15, 0.02
	whole := sparse.Dot(s, y)
	left := whole
	for _, old := range slices.Backward(m.pairs[max(0, len(m.pairs)-depth):]) {
		a, b := sparse.Dot(s, old.y), sparse.Dot(y, old.s)
		after := left - a*b/old.sy
		if whole > 0 && a*b > 0 && after > minLeft*whole && math.Abs(a-b) <= asymmetry*math.Sqrt(after*old.sy) {
			sparse.Axpy(s, -a/old.sy, old.s)
			sparse.Axpy(y, -a/old.sy, old.y)
			left = after
		}
	}
}

// reset goes back to B₀.
func (m *lbfgs) reset() {
	m.pairs, m.columns, m.prepared = nil, lowRank{}, false
	m.sigma = 1
}

// stale reports whether the pairs show B₀ to be far off, as it is once the
// point has left a place where the loss was nearly flat.
func (m *lbfgs) stale() bool { return m.sigma > maxSigma }

// prepare brings U and N up to date.
func (m *lbfgs) prepare() {
	if m.prepared {
		return
	}
	first := m.means.rank()
	m.columns, m.prepared = m.means.with(make([][]float64, 0, 2*len(m.pairs))), true
	m.core.reset(first + 2*len(m.pairs))
	for k := range first {
		m.core.set(k, k, 1/m.sigma)
	}
	for a, p := range m.pairs {
		m.columns.dense = append(m.columns.dense, p.b0s, p.y)
		row := first + 2*a
		m.core.set(row, row, -1/m.sigma)
		m.core.set(row+1, row+1, p.sy)
		for back := range a {
			column := row - 2*(back+1)
			m.core.set(row, column, -p.older[2*back]/m.sigma)
			m.core.set(row, column+1, -p.older[2*back+1]/m.sigma)
		}
	}
	if !m.factors.factor(m.core) && len(m.pairs) > 0 {
		m.reset()
		m.prepare()
	}
}

// times returns Bv.
func (m *lbfgs) times(v []float64) []float64 {
	m.prepare()
	product, alpha := make([]float64, len(v)), m.columns.products(v)
	m.factors.solve(alpha)
	for k, d := range m.d {
		product[k] = m.sigma * d * v[k]
	}
	m.columns.addCombination(product, 0, 1, alpha)
	m.countPasses(2)
	return product
}

// countPasses adds the work of that many products with U.
func (m *lbfgs) countPasses(n int) { m.work += int64(n * (len(m.d) * m.columns.cost() / 4)) }

// isInitial reports whether B is B₀.
func (m *lbfgs) isInitial() bool { return len(m.pairs) == 0 && m.sigma == 1 }

// takeWork returns the effort spent since the last call.
func (m *lbfgs) takeWork() int64 {
	work := m.work
	m.work = 0
	return work
}
