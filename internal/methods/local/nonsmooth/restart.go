package nonsmooth

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

// The restart rule and its three ratios are those of PDLP (Applegate and others).
// It restarts when the fixed-point residual has fallen to sufficientDecay times its
// value at the last restart; or to necessaryDecay times it, and is rising; or when
// the epochs since that restart are artificialRestart of them all.
const (
	sufficientDecay   = 0.2
	necessaryDecay    = 0.8
	artificialRestart = 0.36
	// checkInterval is the epochs between checks of the rule, each of which costs a few epochs.
	checkInterval = 32
)

const (
	// maxWeightChange bounds the factor by which one restart changes primalWeight,
	// since one period's distances are a noisy estimate.
	maxWeightChange = 4.0
	// maxPrimalWeight and its inverse bound primalWeight·residualScale, which would
	// otherwise drift without limit once rounding is all that moves x or y.
	maxPrimalWeight = 1e9
	// snapStep is a fraction of a dual step that is too small to matter, except that it
	// puts on its bound a mean that only rounding keeps off it.
	snapStep = 1e-6
)

// pair is a point with its multipliers.
type pair struct{ x, y []float64 }

// restarter runs a program whose f is linear. On a problem that is piecewise
// linear the iterates circle the solution, so their mean is far closer to it, and
// restarting from the mean turns slow convergence into linear convergence.
type restarter struct {
	*program
	// sum adds up the iterates, one an epoch, since restartPoint.
	restartPoint, sum pair
	residualScale     float64 // see rowSlopes.residualScale
	// totalEpochs counts from the program's start, and epochs from the last restart.
	totalEpochs, epochs int
	// These are the fixed-point residuals at the last restart and at the last check.
	restartResidual, lastResidual float64
}

func newRestarter(p *program, x, y []float64, residualScale float64) *restarter {
	p.prepare(x, y)
	r := &restarter{program: p, residualScale: residualScale}
	r.restartAt(pair{slices.Clone(x), y})
	return r
}

// restartAt begins a new period of averaging.
func (r *restarter) restartAt(at pair) {
	r.restartPoint = at
	r.sum = pair{make([]float64, len(at.x)), make([]float64, len(at.y))}
	r.epochs = 0
	r.restartResidual = r.fixedPointResidual(at.x, at.y)
	r.lastResidual = math.Inf(1)
}

func (r *restarter) epoch() {
	r.program.epoch()
	sparse.Axpy(r.sum.x, 1, r.x)
	for j := range r.rows {
		r.sum.y[j] += r.rows[j].z
	}
	r.task.Shard.Work += int64(len(r.x) + len(r.rows))
	r.totalEpochs++
	r.epochs++
	if r.epochs%checkInterval != 0 {
		return
	}
	best, residual := r.best()
	sufficient := residual <= sufficientDecay*r.restartResidual
	stalled := residual <= necessaryDecay*r.restartResidual && residual > r.lastResidual
	overdue := float64(r.epochs) >= artificialRestart*float64(r.totalEpochs)
	if sufficient || stalled || overdue {
		r.updatePrimalWeight(best)
		r.reset(best.x, best.y)
		r.restartAt(best)
	} else {
		r.lastResidual = residual
	}
}

// best returns whichever of the current pair and the mean since the last restart has
// the smaller fixed-point residual, and that residual.
func (r *restarter) best() (pair, float64) {
	current := pair{slices.Clone(r.x), r.multipliers()}
	residual := r.fixedPointResidual(current.x, current.y)
	if r.epochs == 0 {
		return current, residual
	}
	mean := pair{make([]float64, len(r.x)), make([]float64, len(r.h))}
	sparse.Axpy(mean.x, 1/float64(r.epochs), r.sum.x)
	for j, h := range r.h {
		mean.y[j] = clip(r.sum.y[j]/float64(r.epochs)+snapStep*r.primalWeight*h.dualStep*r.rows[j].residual, h.lo, h.hi)
	}
	if other := r.fixedPointResidual(mean.x, mean.y); other < residual {
		return mean, other
	}
	return current, residual
}

// updatePrimalWeight moves primalWeight halfway, on a log scale, to ‖Δy‖/‖Δx‖, the
// distances being from the last restart. But y is bounded and x is not, so a weight
// that is too small lets x overshoot, which makes the weight smaller still. Hence the
// lower bound, at which a residual of residualScale moves y by half its size in an epoch.
func (r *restarter) updatePrimalWeight(to pair) {
	from := r.restartPoint
	var primal, dual float64 // ‖Δx‖² and ‖Δy‖², in the metric of the steps
	for k, value := range to.x {
		primal += r.normSquare[k] * (value - from.x[k]) * (value - from.x[k])
	}
	ySquare, totalStep := 0.0, minCurvature
	for j, value := range to.y {
		dual += (value - from.y[j]) * (value - from.y[j]) / r.h[j].dualStep
		ySquare += value * value / r.h[j].dualStep
		totalStep += r.h[j].dualStep
	}
	if primal+dual > 0 {
		r.primalWeight *= clip(math.Sqrt(math.Sqrt(dual/primal)/r.primalWeight), 1/maxWeightChange, maxWeightChange)
		lowest := max(math.Sqrt(ySquare/totalStep)/2, 1/maxPrimalWeight)
		r.primalWeight = clip(r.primalWeight, lowest/r.residualScale, maxPrimalWeight/r.residualScale)
	}
}
