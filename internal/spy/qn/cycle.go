package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/problem"
	"github.com/spyglass/spyglass/internal/scan"
	"github.com/spyglass/spyglass/internal/sparse"
	"github.com/spyglass/spyglass/internal/transport"
)

// mostRetries bounds the scans that refine one certificate.
const mostRetries = 2

// cycle is the state from one scan to the next.
type cycle struct {
	scanned problem.Certificate // of the last scan
	anchor  []float64           // its point, on the working set
	retries int
	// caution is the number of cycles for which rounds wait for every worker, and
	// setbacks how often the objective has risen.
	caution, setbacks int

	from    []int   // where each place of the working set was before
	settled bool    // whether the last scan found nothing that must enter
	grid    float64 // for the next scan
	goal    float64 // the error on the working set at which to scan again
	rounds  int
	// gained is the decrease of the objective in this cycle, and lastGain what the last round expected.
	gained, lastGain float64

	free                      []int // the places of the certificate's free directions
	diagonal, inverseDiagonal []float64
}

// beginScan scans at the base, once the late workers are back.
func (m *Master) beginScan() {
	if m.board.Waiting() > 0 {
		m.phase = draining
		return
	}
	b, precision := m.board, m.precision
	if expected := m.workingError(); expected <= m.run.Tol {
		precision = min(precision, b.PrecisionFor(m.run.Tol, m.scanned.Objective))
		m.grid = 0
	}
	grid := max(m.grid, b.FinalGrid(T["margin"], m.loss+b.Penalty.Value(m.base.X)))
	m.precision = precision
	m.ask(scanning, m.base, transport.Probe{Precision: precision, Scan: &transport.Scan{Grid: transport.StepBelow(grid)}})
}

// spent reports whether rounds now gain so little, beside what this cycle has
// gained, that features outside the working set probably offer more.
func (m *Master) spent(gain float64) bool {
	recent, part := max(gain, m.lastGain), T["rough"]
	if m.lastGain = gain; m.settled {
		part = T["fine"]
	}
	return m.damping == 1 && recent < part*m.gained && m.workingError() > 10*m.run.Tol
}

// endDraining looks again at whether to scan, now that the late reports have
// corrected their stand-ins.
func (m *Master) endDraining() {
	clear(m.gradient)
	for i, share := range m.run.Shares {
		if m.peers[i].atBase {
			sparse.Axpy(m.gradient, share, m.peers[i].gradient)
		} else {
			sparse.Axpy(m.gradient, share, m.standIn(i, m.base))
		}
	}
	if T["a"] > 0 && m.workingError() > m.goal*T["a"] && m.rounds < mostRounds && !m.concluding {
		m.rounds++
		m.step()
		return
	}
	m.beginScan()
}

// endScan certifies the base and, unless that ends the run, begins the next cycle.
func (m *Master) endScan() {
	b, tol := m.board, m.run.Tol
	b.Gather()
	m.settle()
	c, ideal := b.Certify()
	suspects, unreported := b.Suspects(m.run.Problem.L1)
	debugf(1, "scan t=%v ep %d rounds %d obj %.12g err %.3g ideal %.3g W %d nz %d suspects %d grid/l1 %.3g", m.run.Now, m.run.Epochs, m.rounds, c.Objective, c.Error, ideal, len(b.Index), len(m.Point().Index), len(suspects), b.Grid()/m.run.Problem.L1)
	if c.Error > tol && ideal <= tol && m.retries < mostRetries && !m.concluding &&
		(len(suspects) == 0 || suspects[0].Pull+unreported < 2*m.run.Problem.L1 && unreported > m.run.Problem.L1) {
		// Only rounding stands in the way: scan the same point more finely.
		m.retries++
		m.precision = b.PrecisionFor(tol/math.Pow(8, float64(m.retries)), c.Objective)
		grid := transport.StepBelow(b.FinalGrid(T["margin"], c.Objective))
		m.ask(scanning, m.base, transport.Probe{Precision: m.precision, Scan: &transport.Scan{Grid: grid}})
		return
	}
	m.retries = 0
	if m.run.Certify(m.Point(), c) {
		return
	}
	if m.anchor != nil && c.Objective > m.scanned.Objective*(1+1e-12) && m.caution == 0 && !m.clock.patient() {
		// The stand-ins misled us. Going back, and waiting for everyone for twice
		// as long each time, is what guarantees convergence.
		debugf(1, "setback")
		m.setbacks++
		m.caution, m.rounds = 1<<min(m.setbacks-1, 20), 0
		m.metric.forget()
		m.base = &scan.Point{X: m.anchor}
		m.ask(returning, m.base, transport.Probe{Precision: m.precision})
		return
	}
	m.scanned, m.caution = c, max(m.caution-1, 0)
	m.choose()
}

// choose picks the working set: the support, what is close to entering, and
// the strongest of the suspects. It asks for the curvature there.
func (m *Master) choose() {
	b, p := m.board, m.run.Problem
	var index []int
	support := 0
	for lo, hi := 0, 0; lo < len(b.Index); lo = hi {
		_, hi = b.Penalty.Block(lo)
		x, g, near := m.base.X[lo:hi], m.gradient[lo:hi], T["near"]*b.Penalty.Threshold(lo)
		if slices.ContainsFunc(x, func(v float64) bool { return v != 0 }) {
			index, support = append(index, b.Index[lo]), support+hi-lo
		} else if sparse.Dot(g, g) >= near*near {
			index = append(index, b.Index[lo])
		}
	}
	suspects, _ := b.Suspects(T["level"] * p.L1)
	if len(suspects) == 0 && m.settled && m.rounds < mostRounds && m.gained < 1e-3*m.loss {
		m.anchor = m.base.X
		m.beginRounds()
		return
	}
	room, taken := max(int(T["least"]), int(T["grow"]*float64(support))), 0
	for ; taken < len(suspects) && room > 0; taken++ {
		index, room = append(index, suspects[taken].First), room-suspects[taken].Size
	}
	// The next grid need only tell apart the suspects that will then be left.
	m.grid = b.Grid() / T["cut"]
	if taken < len(suspects) {
		m.grid = min(b.Grid(), b.GridFor(suspects[taken].Pull/T["b"]))
	}
	m.settled = taken == len(suspects) && b.Grid() <= 1.01*b.FinalGrid(T["margin"], m.loss+b.Penalty.Value(m.base.X)) && 10*taken <= len(index)

	// The newcomers' units are not known yet. Theirs are set so that their
	// gradients come far finer than the scan gave them.
	fine := b.Grid() / 32
	if m.diagonal == nil {
		m.precision = transport.StepBelow(fine / 32)
	} else if len(b.Unit) > 0 {
		fine = min(fine, 4*m.precision.Value()*slices.Sorted(slices.Values(b.Unit))[len(b.Unit)/2])
	}
	if !m.run.Narrow {
		fine /= 1024
	}
	m.base, m.from = b.Edit(p.Cover(index), transport.StepBelow(fine/m.precision.Value()))
	m.anchor = m.base.X
	// Errors in the means must be small beside the deviations when summed over
	// the working set; they average out over the workers.
	resolution := transport.StepBelow(T["res"] / math.Sqrt(float64(1+len(b.Index))*sparse.Dot(m.run.Shares, m.run.Shares)))
	if !m.run.Narrow {
		resolution -= 20
	}
	m.ask(shaping, m.base, transport.Probe{Precision: m.precision, Resolution: &resolution})
}

// endShaping builds the metrics on the new working set and begins its rounds.
func (m *Master) endShaping() {
	b, p := m.board, m.run.Problem
	m.metric.reshape(pool(b.Peers, m.run.Shares, b.Index), b.Index, m.from)
	for i := range m.peers {
		if !m.clock.patient() {
			m.peers[i].metric.memory = int(T["own"])
			m.peers[i].metric.reshape(b.Peers[i].Moments, b.Index, m.from)
		}
	}
	m.settle()
	m.diagonal, m.inverseDiagonal = m.metric.diagonals()
	unit := make([]float64, len(b.Index))
	for k, d := range m.diagonal {
		if unit[k] = math.Sqrt(d); d == 0 {
			unit[k] = 1
		}
	}
	b.Rescale(unit)
	m.free = m.free[:0]
	for _, direction := range p.FreeDirections() {
		k, _ := slices.BinarySearch(b.Index, direction[0])
		m.free = append(m.free, k)
	}
	m.beginRounds()
}

func (m *Master) beginRounds() {
	b := m.board
	// Until a round says better, gradients come a hundredth of the way to the threshold.
	m.precision = b.PrecisionFor(max(m.run.Tol, m.workingError()/10), m.loss+b.Penalty.Value(m.base.X))
	m.rounds, m.gained, m.lastGain = 0, 0, math.Inf(1)
	m.goal = min(T["c"]*m.run.Tol, m.workingError()/2)
	m.step()
}

// pool returns the moments of all the shards together.
func pool(peers []scan.Peer, shares []float64, index []int) scan.Moments {
	outputs := len(peers[0].Total)
	all := scan.Moments{Total: make([]float64, outputs), Mean: make([]float64, len(index)), Deviation: make([]float64, len(index))}
	for i := range peers {
		sparse.Axpy(all.Total, shares[i], peers[i].Total)
	}
	parts := make([]float64, outputs)
	each := func(add func(k int, part float64, own *scan.Moments)) {
		for i := range peers {
			for output, total := range all.Total {
				parts[output] = shares[i] * peers[i].Total[output] / max(total, math.SmallestNonzeroFloat64)
			}
			for k, c := range index {
				add(k, parts[c%outputs], &peers[i].Moments)
			}
		}
	}
	each(func(k int, part float64, own *scan.Moments) { all.Mean[k] += part * own.Mean[k] })
	each(func(k int, part float64, own *scan.Moments) {
		apart := own.Mean[k] - all.Mean[k]
		all.Deviation[k] += part * (own.Deviation[k]*own.Deviation[k] + apart*apart)
	})
	for k, variance := range all.Deviation {
		all.Deviation[k] = math.Sqrt(variance)
	}
	return all
}
