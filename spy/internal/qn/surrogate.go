package qn

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// surrogateMemory is how many BFGS pairs each surrogate keeps, or fewer if
	// they would have over surrogateBudget places in all.
	surrogateMemory, surrogateBudget = 5, 1 << 18
	// stiffening is the part of the mean loss's curvature that is added to a
	// surrogate's. A shard's few rows of a feature can all look flat, and then curve sharply.
	stiffening = 0.3
)

// surrogate is a quadratic model of one worker's loss about its last report. It
// takes the worker's place while that is late.
type surrogate struct {
	// measured says that the worker has reported its curvature on the current working set.
	measured bool
	// atIterate says that loss and gradient are the worker's own at the iterate.
	atIterate bool
	loss      float64
	gradient  []float64

	// hessian models this worker's own. One model for all would not do: a shard
	// can curve steeply where the mean does not. Each pair is the difference
	// between a report and the one before, which lastAt and lastGradient hold.
	hessian      lbfgs
	lastAt       *scan.Point
	lastGradient []float64
}

// setInitial gives the surrogate the worker's moments on a new working set.
func (w *surrogate) setInitial(moments scan.Moments, index []space.Coordinate) {
	w.hessian.memory = max(min(surrogateMemory, surrogateBudget/max(len(index), 1)), 1)
	w.hessian.setInitial(newInitialHessian(moments, index, nil), index)
}

func difference(a, b []float64) []float64 {
	d := slices.Clone(a)
	sparse.Axpy(d, -1, b)
	return d
}

// updateSurrogate gives a worker's surrogate the newest report.
func (e *estimator) updateSurrogate(worker int) {
	w, report := &e.workers[worker], &e.exchange.Workers[worker]
	if e.synchronous || !w.hessian.covers(e.exchange.Index) {
		return
	}
	if w.lastAt != nil && w.lastAt != report.At {
		w.hessian.update(difference(report.At.X, w.lastAt.X), difference(report.Gradient, w.lastGradient))
	}
	w.lastAt = report.At
	w.lastGradient = append(w.lastGradient[:0], report.Gradient...)
	e.run.Work += w.hessian.takeWork()
}

// surrogateGradient returns the worker's gradient at x, by its surrogate.
func (e *estimator) surrogateGradient(worker int, x *scan.Point) []float64 {
	report := &e.exchange.Workers[worker]
	if report.At == x {
		return report.Gradient
	}
	step := difference(x.X, report.At.X)
	g := e.workers[worker].hessian.times(step)
	if e.hessian.model.covers(e.exchange.Index) {
		for k, d := range e.hessian.variance {
			g[k] += stiffening * d * step[k]
		}
	}
	sparse.Axpy(g, 1, report.Gradient)
	return g
}
