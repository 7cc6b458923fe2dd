package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// meanError is the grid of the columns' means, in standard deviations, summed
// in squares over the working set.
const meanError = 0.7

// shape is what is known of the working set apart from the rounds.
type shape struct {
	free                      []int // the places of the certificate's free directions
	diagonal, inverseDiagonal []float64
	// entered marks the places that the working set has just gained. unseen is
	// the gradient there of the workers that have not reported on them yet: what
	// the scans showed, less the others' reports.
	entered  []bool
	start    *scan.Point // where the scans showed it
	unseen   []float64
	unshaped int  // how many such workers there are
	outdated bool // one of them has reported since the metric was built
}

// enter makes index the working set.
func (m *Master) enter(index []int) {
	b := m.board
	m.entered = m.entered[:0]
	for _, at := range sparse.Places(index, b.Index) {
		m.entered = append(m.entered, at < 0)
	}
	m.edit(index)
	m.unshaped, m.start = len(m.peers), m.base
	for i := range m.peers {
		m.peers[i].shaped, m.peers[i].lastAt = false, nil
	}
}

// askShape asks for the curvature on the working set, at the base.
func (m *Master) askShape() {
	b := m.board
	// Errors in the means must be small beside the deviations when summed over
	// the working set; they average out over the workers.
	resolution := wire.SpacingBelow(m.narrowed(meanError / math.Sqrt(float64(1+len(b.Index))*sparse.Dot(m.run.Shares, m.run.Shares))))
	m.rounds = 0
	m.ask(shaping, m.base, wire.Evaluate{Precision: m.precision, MeanGrid: &resolution})
}

// edit changes the working set. The newcomers' units are not known yet, so
// they get one with which their gradients come far finer than the scan gave them.
func (m *Master) edit(index []int) {
	b := m.board
	grid := b.Grid() / 32
	if m.diagonal == nil {
		m.precision = wire.SpacingBelow(grid / 32)
	} else if len(b.Unit) > 0 {
		grid = min(grid, 4*m.precision.Value()*slices.Sorted(slices.Values(b.Unit))[len(b.Unit)/2])
	}
	from := sparse.Places(index, b.Index)
	m.base, m.unseen = b.Edit(index, wire.SpacingBelow(m.narrowed(grid)/m.precision.Value()))
	m.anchor = scan.Remap(m.anchor, from)
}

// narrowed returns a grid as it is if its bits are paid for, and otherwise far finer.
func (m *Master) narrowed(grid float64) float64 {
	if m.run.Narrow {
		return grid
	}
	return grid / 1024
}

// shaped takes a worker's first report on the working set.
func (m *Master) shaped(worker int) {
	b, p := m.board, &m.peers[worker]
	p.shaped, p.atBase, m.unshaped = true, false, m.unshaped-1
	if m.roll.synchronous() {
		return
	}
	p.metric.setInitial(b.Workers[worker].Moments, b.Index)
	m.remember(worker)
	own := m.standIn(worker, m.start)
	for k, entered := range m.entered {
		if entered {
			m.unseen[k] -= m.run.Shares[worker] * own[k]
		}
	}
	m.outdated = true
}

// endShaping builds the metrics on the new working set and begins its rounds.
func (m *Master) endShaping() {
	b := m.board
	m.buildMetric()
	m.settle()
	unit := make([]float64, len(b.Index))
	for k, d := range m.diagonal {
		unit[k] = math.Sqrt(d)
		if d == 0 {
			unit[k] = 1
		}
	}
	b.Rescale(unit)
	m.free = m.free[:0]
	for _, direction := range m.run.Problem.FreeDirections() {
		k, _ := slices.BinarySearch(b.Index, direction[0])
		m.free = append(m.free, k)
	}
	m.beginRounds()
}

// buildMetric pools the workers' moments. One that is late is taken to be like
// the others on the columns that have just entered.
func (m *Master) buildMetric() {
	b := m.board
	moments, shares := make([]scan.Moments, len(m.peers)), slices.Clone(m.run.Shares)
	for i := range m.peers {
		moments[i] = b.Workers[i].Moments
		if !m.peers[i].shaped {
			shares[i] = 0
		}
	}
	all := pool(moments, shares, b.Index, m.run.Problem.Outputs)
	if m.unshaped > 0 {
		for i := range m.peers {
			if !m.peers[i].shaped {
				moments[i] = m.borrow(moments[i], all)
				m.peers[i].metric.setInitial(moments[i], b.Index)
			}
		}
		all = pool(moments, m.run.Shares, b.Index, m.run.Problem.Outputs)
	}
	m.metric.memory = max(memory, min(longMemory, memoryBudget/max(len(b.Index), 1)))
	m.metric.setInitial(all, b.Index)
	m.outdated = false
	m.diagonal, m.inverseDiagonal = m.metric.diagonals()
	l2 := m.run.Problem.Spec.L2
	for k := range m.run.Problem.CountPenalised(b.Index) {
		m.diagonal[k], m.inverseDiagonal[k] = m.diagonal[k]+l2, m.inverseDiagonal[k]/(1+l2*m.inverseDiagonal[k])
	}
	m.run.Work += int64(4 * len(b.Index) * len(m.peers))
}

// borrow fills in a late worker's moments from those of the others.
func (m *Master) borrow(own, others scan.Moments) scan.Moments {
	if own.Total == nil {
		return others
	}
	own.Mean, own.Deviation = slices.Clone(own.Mean), slices.Clone(own.Deviation)
	for k, entered := range m.entered {
		if entered {
			own.Mean[k], own.Deviation[k] = others.Mean[k], others.Deviation[k]
		}
	}
	return own
}

// addUnseen adds to g what the late workers have yet to report of the columns
// that have just entered. Where nobody else has the column there is no
// curvature to step by, so it waits for them.
func (m *Master) addUnseen(g []float64) {
	for k, entered := range m.entered {
		if m.unshaped > 0 && entered && m.metric.d[k] > 0 {
			g[k] += m.unseen[k]
		}
	}
}

// pool returns the moments of the shards together, weighted by shares.
func pool(parts []scan.Moments, shares []float64, index []int, outputs int) scan.Moments {
	all := scan.Moments{Total: make([]float64, outputs), Mean: make([]float64, len(index)), Deviation: make([]float64, len(index))}
	sum := sparse.Total(shares)
	for i, share := range shares {
		if share > 0 {
			sparse.Axpy(all.Total, share/sum, parts[i].Total)
		}
	}
	weights := make([]float64, outputs)
	each := func(add func(k int, weight float64, own *scan.Moments)) {
		for i, share := range shares {
			if share == 0 {
				continue
			}
			for output, total := range all.Total {
				weights[output] = share / sum * parts[i].Total[output] / max(total, math.SmallestNonzeroFloat64)
			}
			for k, c := range index {
				add(k, weights[c%outputs], &parts[i])
			}
		}
	}
	each(func(k int, weight float64, own *scan.Moments) { all.Mean[k] += weight * own.Mean[k] })
	each(func(k int, weight float64, own *scan.Moments) {
		apart := own.Mean[k] - all.Mean[k]
		all.Deviation[k] += weight * (own.Deviation[k]*own.Deviation[k] + apart*apart)
	})
	for k, variance := range all.Deviation {
		all.Deviation[k] = math.Sqrt(variance)
	}
	return all
}
