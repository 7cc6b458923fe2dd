package dave

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
	"github.com/spyglass/spyglass/sparse"
)

// master is the asynchronous master.
type master struct {
	*fixedstep.Exchange
	run     *engine.Run
	variant fixedstep.Variant // nil for DAve-PG itself
	repeats int
	mask    fixedstep.Mask
	prox    proximal
	// centreSupport is where prox.centre is not zero.
	centreSupport []space.Coordinate

	// An epoch ends once every worker has answered a point sent during it, as
	// in (1.40) of the thesis. sentIn and heardIn hold, by worker, the epoch of
	// its last point and of the last that it answered; silent counts those still to answer.
	epoch, silent   int
	sentIn, heardIn []int
	// filling says that the average is being filled after a Restart.
	filling bool
}

func newMaster(run *engine.Run, repeats int, variant fixedstep.Variant) *master {
	m := &master{
		run: run, variant: variant, repeats: repeats, mask: fixedstep.Mask{Probability: 1},
		prox:   proximal{regulariser: run.Problem.FullRegulariser(), x: run.Start},
		sentIn: make([]int, len(run.Shares)), heardIn: make([]int, len(run.Shares)),
	}
	m.Exchange = fixedstep.NewExchange(run, m)
	return m
}

// Begin implements engine.Master.
func (m *master) Begin() {
	m.CertifyIfDue()
	m.AskLipschitz()
}

// Lipschitz implements fixedstep.Scheme. The step must suit the stiffest shard.
func (m *master) Lipschitz(constants []float64) {
	m.prox.step = fixedstep.StepFor(slices.Max(constants))
	m.Restart(m.prox.x)
}

// Mask implements fixedstep.Asynchronous.
func (m *master) Mask() *fixedstep.Mask { return &m.mask }

// Step implements fixedstep.Asynchronous.
func (m *master) Step() float64 { return m.prox.step }

// Point implements engine.Master.
func (m *master) Point() space.Point { return m.prox.x }

// Restart implements fixedstep.Asynchronous. It waits for every worker, since a
// part of the average would lose a good x.
func (m *master) Restart(x space.Point) {
	m.prox.x = x
	m.filling = true
	m.beginEpoch()
	for _, worker := range m.Active {
		m.sentIn[worker] = m.epoch
	}
	m.Reset(x, wire.StepParams{Step: m.prox.step})
}

// Recentre implements fixedstep.Asynchronous. No worker needs to hear of it.
func (m *master) Recentre(centre space.Point, rho float64) {
	p := &m.prox
	if p.centre == nil {
		p.centre = make([]float64, len(m.Average))
	}
	for _, j := range m.centreSupport {
		p.centre[j] = 0
	}
	for k, j := range centre.Index {
		p.centre[j] = centre.Value[k]
	}
	// A zero of x stays one, whatever ρ, where both centres are zero.
	moved := space.Union(m.centreSupport, centre.Index, p.x.Index)
	m.centreSupport = centre.Index
	p.rho = rho
	if !m.filling {
		m.run.Work += p.refresh(m.Average, moved)
	}
}

// Updated implements fixedstep.Scheme.
func (m *master) Updated(worker int, mask []space.Coordinate, _ []float64) {
	if m.sentIn[worker] == m.epoch && m.heardIn[worker] != m.epoch {
		m.heardIn[worker] = m.epoch
		m.silent--
	}
	idle := []int{worker}
	if m.filling {
		if m.silent > 0 {
			return
		}
		m.filling = false
		idle = m.Active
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

func (m *master) beginEpoch() {
	m.epoch++
	m.silent = len(m.Active)
}

func (m *master) answer(worker int) {
	x := m.prox.x
	params := wire.StepParams{Step: m.prox.step, Probability: m.mask.Probability, FollowSupport: m.mask.FollowSupport, Damping: m.mask.Damping}
	if m.repeats > 1 {
		x = sparse.Nonzeros[space.Coordinate](nil, m.Average)
		params.Repeats, params.Share, params.L1 = m.repeats, m.run.Shares[worker], m.run.Problem.L1
	}
	m.sentIn[worker] = m.epoch
	m.Send(worker, x, params, m.mask.Always)
}

// Certified implements fixedstep.Scheme.
func (m *master) Certified(c problem.Certificate) {
	if m.variant != nil {
		m.variant.Certified(c)
	}
}

// Overflowed implements fixedstep.Scheme.
func (m *master) Overflowed() {
	if m.variant != nil {
		m.variant.Overflowed()
	} else {
		m.Diverge(fixedstep.DivergenceRemedy)
	}
}
