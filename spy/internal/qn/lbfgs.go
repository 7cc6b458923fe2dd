package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// maxMeans is the most outputs for which the columns' means get a rank each.
	// Beyond it they are folded into the diagonal.
	maxMeans = 32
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

// lbfgs is a model B of a loss's Hessian on the working set. It starts from
// B₀ = diag(d) + Σ μμᵀ, the columns' variances and means under the rows'
// curvatures, with one μ for each output. That is scaled by σ and corrected by
// the newest BFGS pairs, in the compact form of Byrd, Nocedal and Schnabel,
// "Representations of quasi-Newton matrices and their use in limited memory
// methods": B = σ·diag(d) + U·N⁻¹·Uᵀ.
type lbfgs struct {
	index  []space.Coordinate // the working set
	d      []float64
	means  [][]float64
	sigma  float64
	pairs  []*pair
	memory int

	// These follow from the above; columns is nil when they are out of date.
	columns [][]float64 // U: the means, then B₀s and y of each pair
	core    square      // N
	factors lu
	work    int64
}

// pair is a step s and the change y of the gradient along it, scaled so that sᵀB₀s = 1.
type pair struct {
	s, y, b0s []float64
	sy        float64
	// ss and ys hold sᵀB₀s' and sᵀy' for the older pairs, the nearest first.
	ss, ys []float64
}

// covers reports whether the model is for that working set.
func (m *lbfgs) covers(index []space.Coordinate) bool {
	return m.d != nil && slices.Equal(m.index, index)
}

// setInitial gives the model a new B₀ on a new working set, and carries over the pairs that it can.
func (m *lbfgs) setInitial(moments scan.Moments, index []space.Coordinate) {
	before, outputs, from := *m, len(moments.Total), space.Places(index, m.index)
	m.index = index
	m.d, m.means, m.pairs, m.columns = make([]float64, len(index)), nil, nil, nil
	for range outputs {
		if outputs <= maxMeans {
			m.means = append(m.means, make([]float64, len(index)))
		}
	}
	for k, c := range index {
		total, mean, deviation := moments.Total[int(c)%outputs], moments.Mean[k], moments.Deviation[k]
		m.d[k] = total * deviation * deviation
		if m.means != nil {
			m.means[int(c)%outputs][k] = math.Sqrt(total) * mean
		} else {
			m.d[k] += total * mean * mean
		}
	}
	for _, p := range before.pairs {
		if before.lost(p, from) > maxLost {
			continue
		}
		// On uncentred data most of y lies along the means, and that part must
		// reach the new coordinates too.
		rest, along := slices.Clone(p.y), make([]float64, len(m.means))
		for k, mean := range before.means {
			inner, length := before.against(mean, rest)
			along[k] = inner / length
			sparse.Axpy(rest, -along[k], mean)
		}
		y := scan.Remap(rest, from)
		for k, mean := range m.means {
			sparse.Axpy(y, along[k], mean)
		}
		m.update(scan.Remap(p.s, from), y)
	}
	m.sigma = before.sigma
	if len(m.pairs) == 0 || m.stale() {
		m.reset()
	}
}

// lost returns the part of the pair's step that lies on places missing from the new working set.
func (m *lbfgs) lost(p *pair, from []int) float64 {
	gone := slices.Clone(p.s)
	for _, at := range from {
		if at >= 0 {
			gone[at] = 0
		}
	}
	energy := 0.0
	for k, d := range m.d {
		energy += d * gone[k] * gone[k]
	}
	return energy
}

// initial returns B₀v.
func (m *lbfgs) initial(v []float64) []float64 {
	product := make([]float64, len(v))
	for k, d := range m.d {
		product[k] = d * v[k]
	}
	for _, mean := range m.means {
		sparse.Axpy(product, sparse.Dot(mean, v), mean)
	}
	return product
}

// inverseEnergy returns vᵀB₀⁻¹v over the columns that are not empty. The means
// share no coordinate, so each takes one Sherman-Morrison correction.
func (m *lbfgs) inverseEnergy(v []float64) float64 {
	energy := 0.0
	for k, d := range m.d {
		if d > 0 {
			energy += v[k] * v[k] / d
		}
	}
	for _, mean := range m.means {
		along, length := m.against(mean, v)
		energy -= along * along / length
	}
	return energy
}

// against returns μᵀD⁻¹v and 1 + μᵀD⁻¹μ.
func (m *lbfgs) against(mean, v []float64) (along, length float64) {
	length = 1
	for k, d := range m.d {
		if d > 0 {
			along += mean[k] * v[k] / d
			length += mean[k] * mean[k] / d
		}
	}
	return along, length
}

// update is the BFGS update. It keeps the pair's slices. It passes over one that shows
// no curvature, as rounding can make it.
func (m *lbfgs) update(s, y []float64) {
	m.conjugate(s, y)
	p := &pair{s: s, y: y, b0s: m.initial(s)}
	length, sy, energy := sparse.Dot(s, p.b0s), sparse.Dot(s, y), m.inverseEnergy(y)
	m.work += int64(len(s) * (8 + len(m.pairs)/2))
	if !(length > 0 && energy > 0 && sy > minCosine*math.Sqrt(length)*math.Sqrt(energy)) {
		return
	}
	scale := 1 / math.Sqrt(length)
	for k := range s {
		s[k], y[k], p.b0s[k] = scale*s[k], scale*y[k], scale*p.b0s[k]
	}
	p.sy = sy / length
	m.sigma = math.Pow(math.Sqrt(energy/length), 1-inertia) * math.Pow(m.sigma, inertia)
	if len(m.pairs) >= m.memory {
		m.pairs = slices.Delete(m.pairs, 0, 1)
	}
	for _, older := range slices.Backward(m.pairs) {
		p.ss, p.ys = append(p.ss, sparse.Dot(s, older.b0s)), append(p.ys, sparse.Dot(s, older.y))
	}
	m.pairs = append(m.pairs, p)
	m.columns = nil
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
	m.pairs, m.columns = nil, nil
	m.sigma = 1
}

// stale reports whether the pairs show B₀ to be far off, as it is once the
// point has left a place where the loss was nearly flat.
func (m *lbfgs) stale() bool { return m.sigma > maxSigma }

// prepare brings U and N up to date.
func (m *lbfgs) prepare() {
	if m.columns != nil {
		return
	}
	first := len(m.means)
	m.columns = append(make([][]float64, 0, first+2*len(m.pairs)), m.means...)
	m.core.reset(first + 2*len(m.pairs))
	for k := range first {
		m.core.set(k, k, 1/m.sigma)
	}
	for a, p := range m.pairs {
		m.columns = append(m.columns, p.b0s, p.y)
		row := first + 2*a
		m.core.set(row, row, -1/m.sigma)
		m.core.set(row+1, row+1, p.sy)
		for back := range a {
			column := row - 2*(back+1)
			m.core.set(row, column, -p.ss[back]/m.sigma)
			m.core.set(row, column+1, -p.ys[back]/m.sigma)
		}
	}
	if !m.factors.factor(m.core) && len(m.pairs) > 0 {
		m.reset()
		m.prepare()
	}
}

// project sets out to Uᵀv.
func (m *lbfgs) project(out, v []float64) {
	for k, column := range m.columns {
		out[k] = sparse.Dot(column, v)
	}
	m.work += int64(len(v) * len(m.columns) / 4)
}

// expand adds scale·Uα to v.
func (m *lbfgs) expand(v []float64, scale float64, alpha []float64) {
	for k, column := range m.columns {
		sparse.Axpy(v, scale*alpha[k], column)
	}
	m.work += int64(len(v) * len(m.columns) / 4)
}

// times returns Bv.
func (m *lbfgs) times(v []float64) []float64 {
	m.prepare()
	product, alpha := make([]float64, len(v)), make([]float64, len(m.columns))
	for k, d := range m.d {
		product[k] = m.sigma * d * v[k]
	}
	m.project(alpha, v)
	m.factors.solve(alpha)
	m.expand(product, 1, alpha)
	return product
}

// diagonals returns the diagonals of B₀ and of its inverse.
func (m *lbfgs) diagonals() (direct, inverse []float64) {
	direct, inverse = slices.Clone(m.d), make([]float64, len(m.d))
	for k, d := range m.d {
		if d > 0 {
			inverse[k] = 1 / d
		}
	}
	for _, mean := range m.means {
		length := 1.0
		for k, value := range mean {
			length += value * value * inverse[k]
		}
		for k, value := range mean {
			direct[k] += value * value
			inverse[k] *= max(1-value*value*inverse[k]/length, 0)
		}
	}
	return direct, inverse
}

// isInitial reports whether B is B₀.
func (m *lbfgs) isInitial() bool { return len(m.pairs) == 0 && m.sigma == 1 }

// takeWork returns the effort spent since the last call.
func (m *lbfgs) takeWork() int64 {
	work := m.work
	m.work = 0
	return work
}
