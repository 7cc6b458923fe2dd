package qn

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/spy/internal/newton"
)

// This file decides when rounds give way to Newton's method, and when they come back.
//
// Nobody knows how many rounds a problem will need. So the master spends on them as
// much as Newton's method would cost in all, and then switches. That is at most
// about twice the cost of the better choice, as in the ski rental problem.

const (
	// Newton's method takes about the first of these many iterations from a rough
	// point, and the second from the solution for the last l1.
	expectedIterations, pathIterations = 6, 2
	// Between machines at least this many rounds come first. Their bytes are so few
	// that a problem which they solve is never worth a Hessian.
	minRemoteRounds = 50
	// maxUnimproved certificates in a row show that rounds have stopped paying, whatever a Hessian costs.
	maxUnimproved = 4
)

// spending is what the rounds have cost at this l1.
type spending struct {
	rounds int
	cost   float64
	// entries is the most that a shard holds of a typical column of the working set.
	entries float64
	// tooWide says that Newton's method has been tried, and needed too many columns.
	tooWide bool
}

// costs returns those for a working set of that many columns.
func (m *Master) costs(columns int) newton.Costs {
	return newton.NewCosts(m.run, columns, m.spent.entries)
}

// noteEntries takes the workers' counts of the entries in the working set.
func (m *Master) noteEntries() {
	most := slices.MaxFunc(m.exchange.Workers, func(a, b scan.WorkerState) int { return a.Entries - b.Entries }).Entries
	m.spent.entries = float64(most) / float64(max(len(m.exchange.Index), 1))
}

// spendRound counts a round, on which the master has done that much work.
func (m *Master) spendRound(work int64) {
	m.spent.rounds++
	m.spent.cost += m.costs(len(m.exchange.Index)).Round() + float64(work)
}

// newtonIsDue reports whether the next scan should begin Newton's method.
func (m *Master) newtonIsDue() bool {
	switch {
	case m.spent.tooWide || len(m.exchange.Index) > scan.MaxNewtonColumns || !newton.Suits(m.run.Problem):
		return false
	case m.run.Unimproved() >= maxUnimproved:
		return true
	case m.run.Network.SaveTraffic && m.spent.rounds < minRemoteRounds:
		return false
	}
	return m.spent.cost >= m.newtonCost(expectedIterations)
}

// newtonCost returns the cost of that many iterations on the working set. Under a
// quadratic loss one Hessian serves for all that a solve is expected to take.
func (m *Master) newtonCost(iterations float64) float64 {
	if m.run.Problem.Loss.Traits().Quadratic {
		iterations /= expectedIterations
	}
	return iterations * m.costs(len(m.exchange.Index)).Iteration()
}

// beginNewton begins Newton's method at x, with those coordinates in its working set. Every worker must be idle.
func (m *Master) beginNewton(x space.Point, coordinates []space.Coordinate) {
	m.run.ForgetProgress()
	m.newton = newton.NewMaster(m.run, m.exchange, m.spent.entries)
	m.newton.Start(x, coordinates)
	m.leaveNewtonIfTooWide()
}

// continueNewton goes on to the next problem by Newton's method, unless rounds may be the
// cheaper. What they cost at one l1 says less about each later one, so that is discounted.
func (m *Master) continueNewton() {
	const discount = 0.7
	if m.run.Problem.L1 != m.path.l1 {
		m.spent.cost *= discount
		if m.spent.cost < m.newtonCost(pathIterations) {
			m.leaveNewton(spending{})
			return
		}
	}
	m.path.l1 = m.run.Problem.L1
	m.newton.Start(m.Point(), m.exchange.Index)
	m.leaveNewtonIfTooWide()
}

func (m *Master) leaveNewtonIfTooWide() {
	if m.newton.TooWide() {
		m.leaveNewton(spending{tooWide: true})
	}
}

// leaveNewton begins the rounds afresh from the iterate.
func (m *Master) leaveNewton(spent spending) {
	x, concluding := m.Point(), m.concluding
	*m = *newMaster(m.run, m.exchange, m.quorum.patience)
	m.spent, m.concluding = spent, concluding
	m.run.ForgetProgress()
	m.exchange.ChangeL1()
	m.beginAt(x)
}

// TakeOver returns a master that has begun at x, with an exchange that another has used.
// Every worker must be idle. With exact it begins by Newton's method.
func TakeOver(run *engine.Run, exchange *scan.Exchange, patience float64, x space.Point, exact bool) *Master {
	m := newMaster(run, exchange, patience)
	if exact {
		m.spent = spending{entries: float64(run.Entries) / float64(max(len(run.Present), 1)), cost: math.Inf(1)}
		m.beginNewton(x, nil)
	} else {
		m.beginAt(x)
	}
	return m
}
