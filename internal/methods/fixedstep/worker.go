package fixedstep

import (
	"errors"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// maxMagnitude bounds the numbers in an Update, so that sums of them stay finite.
	maxMagnitude = 1e280
	// MaxRepeats is far more local steps than ever pay.
	MaxRepeats = 10_000
)

var (
	errMismatch = errors.New("the message does not fit the problem or the mask")
	errOverflow = usage.Errorf("the method's step is too large for floating point; scale the features or the targets, or try Options.Standardize")
)

// Request is what a worker has been asked to do. A Rule must not change it.
type Request struct {
	wire.StepParams
	Shard *shard.Shard
	// Restart says that Own means nothing yet.
	Restart bool
	Point   space.Point
	// Own is the worker's point x_i, exactly as it stands in the master's average.
	Own []float64
	// Mask holds the coordinates to update, and Local the shard's for them.
	Mask  []space.Coordinate
	Local []shard.Local
}

// Rule sets target to where the worker's point should be on the request's mask,
// and returns the loss at the request's point.
type Rule func(r *Request, target []float64) (loss float64)

// GradientStep is the Rule x − γ∇f_i(x). It reads only the columns of the
// point's support and of the mask.
func GradientStep(r *Request, target []float64) float64 {
	loss := r.Shard.MoveTo(r.Shard.Locate(nil, r.Point.Index), r.Point.Value)
	if len(r.Mask) == len(r.Own) {
		fullGradient(r, target)
	} else {
		r.Shard.Gradient(target, r.Local)
	}
	index, value := r.Point.Index, r.Point.Value
	for k, j := range r.Mask {
		for len(index) > 0 && index[0] < j {
			index, value = index[1:], value[1:]
		}
		target[k] *= -r.Step
		if len(index) > 0 && index[0] == j {
			target[k] += value[0]
		}
	}
	return loss
}

// fullGradient is Gradient on the full mask, by the shard's faster pass over all
// its columns. A local coordinate is never above the problem's, so the results can
// be moved to their places within g, from the last one down.
func fullGradient(r *Request, g []float64) {
	r.Shard.FullGradient(g[:r.Shard.Len()])
	for j, local := range slices.Backward(r.Local) {
		if local == shard.Absent {
			g[j] = 0
		} else {
			g[j] = g[local]
		}
	}
}

// Worker is the worker of every fixed-step method. It keeps a number for each coordinate.
type Worker struct {
	sharedState
	shard     *shard.Shard
	placement engine.Placement
	rule      Rule

	own []float64
	// all is the full mask, and mask the last partial one; each with its local coordinates.
	all, mask           []space.Coordinate
	allLocal, local     []shard.Local
	certificates, inner *scan.Worker
}

// NewWorker returns a worker that moves its point by the rule.
func NewWorker(s *shard.Shard, placement engine.Placement, rule Rule) *Worker {
	return &Worker{shard: s, placement: placement, rule: rule, certificates: scan.NewWorker(s), inner: scan.NewWorker(s)}
}

// Handle implements engine.Worker.
func (w *Worker) Handle(m wire.Message) (wire.Message, error) {
	switch m := m.(type) {
	case *wire.Lipschitz:
		if lipschitz := w.shard.Lipschitz(); lipschitz < maxMagnitude {
			return &wire.LipschitzReply{Constant: lipschitz}, nil
		}
		return nil, errOverflow
	case *wire.Iterate:
		if err := w.apply(m); err != nil {
			return nil, err
		}
		return w.update(m.Restart)
	case *wire.EvaluateInner:
		w.inner.Invalidate()
		report, err := w.inner.Handle(&m.Evaluate)
		if err != nil {
			return nil, err
		}
		return &wire.EvaluatedInner{Evaluated: *report.(*wire.Evaluated)}, nil
	}
	w.certificates.Invalidate()
	return w.certificates.Handle(m)
}

// apply brings the shared state up to date.
func (w *Worker) apply(m *wire.Iterate) error {
	n, next := w.shard.Problem.Size(), w.sharedState
	if m.Params != nil {
		next.params = *m.Params
	}
	if m.Restart {
		next.point = space.Point{}
	}
	support := toggle(next.point.Index, m.Support)
	if !next.valid() || len(support) != len(m.Change) || w.own == nil && !m.Restart ||
		!space.Below(m.Support, n) || !space.Below(m.Always, n) {
		return errMismatch
	}
	next.point = space.Point{Index: support, Value: next.point.On(support)}
	sparse.Axpy(next.point.Value, 1, m.Change)
	next.always = toggle(next.always, m.Always)
	next.iteration++
	w.sharedState = next
	if m.Restart {
		w.own = make([]float64, n)
	}
	return nil
}

// valid reports whether the parameters are in range.
func (s *sharedState) valid() bool {
	t := s.params
	return t.Step > 0 && t.Probability > 0 && t.Probability <= 1 && t.Damping >= 0 && t.Damping <= 1 &&
		t.Repeats <= MaxRepeats && (t.Repeats <= 1 && !t.Gram || !s.partial())
}

func (w *Worker) update(restart bool) (wire.Message, error) {
	r := Request{StepParams: w.params, Shard: w.shard, Restart: restart, Point: w.point, Own: w.own}
	if w.partial() {
		w.all, w.allLocal = nil, nil
		w.mask = w.draw(w.mask[:0], len(w.own), w.placement.Seed, w.placement.Shard)
		w.local = w.shard.Locate(w.local[:0], w.mask)
		r.Mask, r.Local = w.mask, w.local
	} else {
		if w.all == nil {
			w.all = w.shard.Problem.All()
			w.allLocal = w.shard.Locate(nil, w.all)
		}
		r.Mask, r.Local = w.all, w.allLocal
	}
	change := make([]float64, len(r.Mask))
	loss := w.rule(&r, change)
	if !(loss < maxMagnitude) {
		return nil, errOverflow
	}
	var damped []space.Coordinate
	if r.Damping > 0 {
		damped = w.certain()
	}
	for k, j := range r.Mask {
		delta := change[k] - w.own[j]
		if len(damped) > 0 && damped[0] == j {
			delta *= 1 - r.Damping
			damped = damped[1:]
		}
		if !(math.Abs(delta) < maxMagnitude) {
			return nil, errOverflow
		}
		if r.Quantise {
			delta = wire.RoundToFloat32(delta)
		}
		// Adding just what the master will decode keeps the average exact, and
		// leaves the rounding for the next update to make up.
		change[k] = delta
		w.own[j] += delta
	}
	w.shard.Work += int64(2 * len(change))
	return &wire.Update{Loss: loss, Change: change}, nil
}
