package pathwise

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// This file is the proximal BFGS method, for a loss that is not quadratic. A round is one step.

const (
	// A round with a fresh Hessian is taken to multiply the error by this. What
	// others fall short of it is the price of keeping an old Hessian.
	freshRate = 0.01
	// A round is a scan if the error is expected to be within this multiple of the tolerance,
	// and at least once in maxUnscanned rounds. Between machines each is, since the working
	// set is complete and a scan adds little to a round.
	hopefulError, maxUnscanned = 3, 8
	// Steps that take maxRounds at one l1, or have maxUnimproved certificates in a row, are
	// stuck. If they are again after a fresh Hessian, that has lost some column.
	maxRounds, maxUnimproved = 30, 4
	// The Hessian is measured again after maxUpdates, each of which every new column must be given.
	maxUpdates = 200
	// A step may raise the objective by this part of the tolerance, which its rounding can do.
	harmlessRise = 1e-3
	// From the second rejection in a row on, each makes the next step this much shorter.
	backOff = 4
	// A pair updates the Hessian only if it misses the model by this many times the gradient's rounding.
	minSurprise = 8
)

// rounds is the progress of the steps.
type rounds struct {
	// request is the last one sent, a quadratic loss's included.
	request wire.Evaluate
	// These count from the start of this l1, the last scan and the last accepted step.
	count, unscanned, rejections int
	// stuckAt is the count at which the steps are stuck. rescued says that they have been once at this l1.
	stuckAt int
	rescued bool
	// lastError is the iterate's on the working set, and firstError the one after the first step at an l1.
	lastError, firstError float64
	// rate is what the last step multiplied the error by.
	rate float64
	// waste is the cost of the rounds that a fresh Hessian would have saved.
	waste float64
}

func newRounds() rounds { return rounds{firstError: math.Inf(1), rate: freshRate, stuckAt: maxRounds} }

func (r *rounds) nextValue() { r.count, r.rejections, r.stuckAt, r.rescued = 0, 0, maxRounds, false }

// expectedError returns the error after the next step.
func (r *rounds) expectedError() float64 {
	if r.count == 0 {
		return r.firstError
	}
	return r.rate * r.lastError
}

// takeError takes the error after a step that cost that much.
func (r *rounds) takeError(after, cost float64) {
	if r.count == 0 {
		r.firstError = after
	} else {
		r.rate = max(freshRate, min(after/r.lastError, 1))
		r.waste += cost * (1 - math.Log(r.rate)/math.Log(freshRate))
	}
	r.lastError = after
	r.count++
}

// endRound takes the reports of a single point, and sends the next unless the run has ended.
func (m *Master) endRound() {
	e, r, model := m.exchange, &m.rounds, m.model
	if r.request.Hessian != nil {
		m.sharing.give(model.takeRows(r.request.Hessian), m.run.Problem.L1)
	}
	trial, ended, workingError := model.reported(), false, 0.0
	if r.request.Scan != nil {
		e.Gather()
		ended, workingError = m.record()
	}
	if m.quadratic() {
		model.iterate = trial
		m.afterExtending(ended)
		return
	}
	if r.request.Scan == nil {
		workingError = e.Forecast(e.Workers[0].At.X, e.Gradient(), trial.loss)
	}
	accepted := m.takeStep(trial, ended)
	if !accepted {
		workingError = math.Inf(1)
		if r.count > 0 {
			workingError = r.lastError
		}
	}
	r.takeError(workingError, m.roundCost())
	if lower := m.sharing.take(m.run.Problem.L1); len(lower) == len(model.columns) && len(lower) > 0 {
		model.hessian.Reset()
		model.hessian.Grow(lower)
		r.waste = 0
	}
	switch {
	case ended && len(m.run.Later) == 0:
		m.sharing.stop()
	case ended:
	case m.stuck() && r.rescued:
		m.handOver(true)
	case r.request.Scan != nil:
		m.step(m.entering())
	default:
		m.step(nil)
	}
}

// roundCost returns about what a round costs the workers and the master.
func (m *Master) roundCost() float64 {
	// The master makes about this many multiplications for each entry of the Hessian, at four to a unit of work.
	const masterFlops = 6.0 / 4
	n := len(m.exchange.Index)
	return costsFor(m.run, n).Round() + masterFlops*float64(n*n)
}

// takeStep learns from the step to the trial point, and reports whether that has become
// the iterate. It does if the objective has not risen, or if the run has ended there.
func (m *Master) takeStep(trial *state, ended bool) bool {
	model, old := m.model, m.model.iterate
	if old == nil {
		model.iterate = trial
		return true
	}
	s := slices.Clone(trial.x)
	sparse.Axpy(s, -1, old.x)
	predicted := model.hessian.Times(s)
	// On the columns that have just entered, the model is all that is known of the old gradient.
	for j := len(old.x); j < len(s); j++ {
		old.x, old.gradient = append(old.x, 0), append(old.gradient, trial.gradient[j]-predicted[j])
	}
	y, surprise := slices.Clone(trial.gradient), 0.0
	for j := range y {
		y[j] -= old.gradient[j]
		surprise = max(surprise, math.Abs(y[j]-predicted[j]))
	}
	rows := m.rounds.request.Hessian
	if (rows == nil || rows.First > 0) && surprise > minSurprise*model.gradientError(m.run.Problem.L1) {
		model.hessian.Update(s, y, predicted)
	}
	before := model.objective(old)
	allowance := before * (harmlessRise*m.run.Tol + 4*problem.ObjectiveRounding)
	if !ended && !(model.objective(trial) <= before+allowance) {
		m.rounds.rejections++
		return false
	}
	model.iterate, m.rounds.rejections = trial, 0
	return true
}

// step sends the minimiser of the model, and lets those coordinates enter the working set.
func (m *Master) step(entering []space.Coordinate) {
	r, model, l1 := &m.rounds, m.model, m.run.Problem.L1
	if model.hessian.Len() < len(model.iterate.x) {
		// No shared Hessian has come after all.
		m.send(&scan.Point{X: model.byPlace(model.iterate.x)}, m.concluding, true)
		return
	}
	target := model.iterate.clone()
	finite := model.minimise(target, l1)
	if m.abandoned() {
		return
	}
	if !finite {
		m.handOver(true)
		return
	}
	if r.rejections > 1 {
		length := math.Pow(backOff, float64(1-r.rejections))
		for j, x := range model.iterate.x {
			target.x[j] = x + length*(target.x[j]-x)
		}
	}
	if !m.widen(entering) {
		return
	}
	r.unscanned++
	withScan := m.concluding || r.expectedError() <= hopefulError*m.run.Tol || r.unscanned >= maxUnscanned || m.run.Network.SaveTraffic
	if withScan {
		r.unscanned = 0
	}
	m.send(model.round(target.x, l1), withScan, m.refreshIsDue())
}

// stuck reports whether the steps at this l1 have stopped making progress with the Hessian that they have.
func (m *Master) stuck() bool {
	return m.rounds.count >= m.rounds.stuckAt || m.run.Unimproved() >= maxUnimproved
}

// refreshIsDue reports whether to measure the Hessian again. As in the ski rental
// problem, that is when keeping the old one has cost as much as a new one does.
func (m *Master) refreshIsDue() bool {
	r, n := &m.rounds, len(m.exchange.Index)
	cost := costsFor(m.run, n).Hessian(n)
	switch {
	case m.stuck():
		r.rescued, r.stuckAt = true, r.count+maxRounds
		m.run.ForgetProgress()
	case r.waste*m.sharing.worth() < cost && m.model.hessian.Updates() < maxUpdates:
		return false
	}
	r.waste = 0
	m.budget.spend(cost)
	return true
}
