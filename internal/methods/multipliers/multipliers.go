// Package multipliers lets a method for smooth losses take the hinge and quantile
// losses, on split data too, by the method of multipliers (Hestenes, "Multiplier
// and gradient methods"; Rockafellar, "Augmented Lagrangians and applications of
// the proximal point algorithm in convex programming").
//
// The kink is rounded over some width, about a multiplier for each row. The method
// solves that smooth problem, each multiplier becomes its row's slope, and so on.
// The multipliers stay with their rows. Those slopes are also a dual point of the
// problem itself, so every certificate of the inner method gives a true gap.
package multipliers

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// Extend returns the method, made to take piecewise linear losses too. It must
// certify through package scan.
func Extend(inner engine.Method) engine.Method {
	m := inner
	m.NewMaster = func(run *engine.Run) engine.Master {
		if run.Problem.Spec.Smooth() {
			return inner.NewMaster(run)
		}
		return newMaster(run, inner.NewMaster)
	}
	m.NewWorker = func(s *shard.Shard, placement engine.Placement) engine.Worker {
		if s.Problem.Spec.Smooth() {
			return inner.NewWorker(s, placement)
		}
		newInner := func() engine.Worker { return inner.NewWorker(s, placement) }
		return &worker{shard: s, inner: newInner(), newInner: newInner}
	}
	return m
}

// worker smooths its shard's loss, and passes every other message to the inner method's worker.
type worker struct {
	shard    *shard.Shard
	inner    engine.Worker
	newInner func() engine.Worker
}

// Handle implements engine.Worker.
func (w *worker) Handle(message wire.Message) (wire.Message, error) {
	m, ok := message.(*wire.Smooth)
	if !ok && loss.Unsmoothed(w.shard.Loss()) != nil {
		return w.inner.Handle(message)
	}
	if !ok || !(m.Width > 0) || !space.Below(m.Point.Index, w.shard.Problem.Size()) {
		return nil, engine.Unexpected(message)
	}
	if m.Forget {
		w.shard.Unsmooth()
	}
	w.shard.Smooth(m.Width, w.shard.Locate(nil, m.Point.Index), m.Point.Value)
	if m.Restart {
		w.inner = w.newInner()
	}
	return &wire.Smoothed{}, nil
}
