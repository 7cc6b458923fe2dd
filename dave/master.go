// Package dave is DAve-PG (Grishchenko, "Proximal optimization with automatic
// dimension reduction for large-scale learning", algorithm 8), and the core of
// every method that takes a fixed step.
//
// Worker i keeps a point x_i, the last x − γ∇f_i(x) that it computed, and sends
// the changes of it. The master keeps their weighted average x̄, and answers
// the worker that wrote with x = prox(x̄). Nobody waits for anybody.
//
// Every quadratic term, l2 and reconditioning alike, sits in the master's
// proximal step. That is the thesis's algorithm with its x_i divided by 1 − γμ:
// its step 2/(μ + L) is 2/L here, where L is of the loss alone, and its rate
// 1 − γμ is 1/(1 + γμ). So workers need know nothing of the penalty.
package dave

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// StepTimesLipschitz is γ·L. At 2 the stiffest direction would swing for ever unless l2 damped it.
const StepTimesLipschitz = 1.9

// StepFor returns the step γ for a loss whose gradient has that Lipschitz constant.
func StepFor(lipschitz float64) float64 {
	if lipschitz < 1/maxMagnitude {
		return 1 // the loss is constant
	}
	return StepTimesLipschitz / lipschitz
}

// Variant steers a Master, and so makes it one of the sparse methods.
type Variant interface {
	// Epoch is called at the end of every epoch, before the next point goes
	// out. It reports whether that point is worth a certificate.
	Epoch() bool
	// Certified and Exploded are those of Scheme.
	Certified(problem.Certificate)
	Exploded()
}

// Mask says which coordinates a worker updates: all those of the anchor, and
// each other one by chance.
type Mask struct {
	Probability float64
	// Always rises, and must not change. With Follow, the support of the point
	// that the worker is sent stands in for it.
	Always        []space.Coordinate
	FollowSupport bool
	// Damping is the part of its move that a coordinate of the anchor gives up.
	Damping float64
}

// Master is the asynchronous master.
type Master struct {
	*Hub
	// Mask applies to the points sent from now on. It starts as the full mask.
	Mask Mask

	variant Variant
	repeats int
	prox    proximal
	centre  []space.Coordinate // the centre's support

	// An epoch ends once every worker has answered a point sent during it, as
	// in (1.40) of the thesis. sentIn and heardIn hold, by worker, the epoch of
	// its last point and of the last that it answered; silent counts those still to answer.
	epoch, silent   int
	sentIn, heardIn []int
	// filling says that the average is being filled after a Restart.
	filling bool
}

// NewMaster returns DAve-PG's master, or with repeats above 1 DAve-RPG's.
func NewMaster(run *engine.Run, repeats int) *Master {
	m := NewVariant(run, nil)
	m.repeats = repeats
	return m
}

// NewVariant returns a master that the variant, if any, steers.
func NewVariant(run *engine.Run, variant Variant) *Master {
	m := &Master{
		Mask: Mask{Probability: 1}, variant: variant, prox: proximal{penalty: run.Problem.FullRegulariser(), x: run.Start},
		sentIn: make([]int, len(run.Shares)), heardIn: make([]int, len(run.Shares)),
	}
	m.Hub = NewHub(run, m)
	return m
}

// Begin implements engine.Master.
func (m *Master) Begin() {
	m.CertifyIfDue()
	m.AskLipschitz()
}

// Lipschitz implements Scheme. The step must suit the stiffest shard.
func (m *Master) Lipschitz(lipschitz []float64) {
	m.prox.step = StepFor(slices.Max(lipschitz))
	m.Restart(m.prox.x)
}

// Step returns γ, which is known by the end of the first epoch.
func (m *Master) Step() float64 { return m.prox.step }

// Point implements engine.Master.
func (m *Master) Point() space.Point { return m.prox.x }

// Restart begins again from x with one full exchange, which is an epoch. It
// waits for every worker: a part of the average would lose a good x.
func (m *Master) Restart(x space.Point) {
	m.prox.x, m.filling = x, true
	m.beginEpoch()
	for _, worker := range m.Active {
		m.sentIn[worker] = m.epoch
	}
	m.Reset(x, wire.StepParams{Step: m.prox.step})
}

// Recentre adds (ρ/2)·‖x − centre‖² to the problem, in place of any such term
// before. No worker needs to hear of it.
func (m *Master) Recentre(centre space.Point, rho float64) {
	p := &m.prox
	if p.centre == nil {
		p.centre = make([]float64, len(m.Average))
	}
	for _, j := range m.centre {
		p.centre[j] = 0
	}
	for k, j := range centre.Index {
		p.centre[j] = centre.Value[k]
	}
	// A zero of x stays one, whatever ρ, where both centres are zero.
	moved := space.Union(m.centre, centre.Index, p.x.Index)
	m.centre, p.rho = centre.Index, rho
	if !m.filling {
		m.run.Work += p.refresh(m.Average, moved)
	}
}

// Updated implements Scheme.
func (m *Master) Updated(worker int, mask []space.Coordinate, _ []float64) {
	if m.sentIn[worker] == m.epoch && m.heardIn[worker] != m.epoch {
		m.heardIn[worker] = m.epoch
		m.silent--
	}
	idle := []int{worker}
	if m.filling {
		if m.silent > 0 {
			return
		}
		m.filling, idle = false, m.Active
	}
	m.run.Work += m.prox.refresh(m.Average, mask)
	if m.silent == 0 {
		m.run.Epochs++
		m.beginEpoch()
		if m.variant == nil || m.variant.Epoch() {
			m.CertifyIfDue()
		}
	}
	for _, worker := range idle {
		m.answer(worker)
	}
}

func (m *Master) beginEpoch() { m.epoch, m.silent = m.epoch+1, len(m.Active) }

func (m *Master) answer(worker int) {
	x, params := m.prox.x, wire.StepParams{Step: m.prox.step, Probability: m.Mask.Probability, FollowSupport: m.Mask.FollowSupport, Damping: m.Mask.Damping}
	if m.repeats > 1 {
		x, params.Repeats, params.Share, params.L1 = sparse.Nonzeros[space.Coordinate](nil, m.Average), m.repeats, m.run.Shares[worker], m.run.Problem.L1
	}
	m.sentIn[worker] = m.epoch
	m.Send(worker, x, params, m.Mask.Always)
}

// Certified implements Scheme.
func (m *Master) Certified(c problem.Certificate) {
	if m.variant != nil {
		m.variant.Certified(c)
	}
}

// Exploded implements Scheme.
func (m *Master) Exploded() {
	if m.variant != nil {
		m.variant.Exploded()
	} else {
		m.Diverge("try --standardize, or another --method")
	}
}
