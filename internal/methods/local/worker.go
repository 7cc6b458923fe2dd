// Package local runs the methods that need all the rows on one machine. Each is
// a Solver, and this package makes any Solver a master and a worker, so that
// paths, folds, limits and traces treat it like every other method.
package local

import (
	"math"
	"math/rand/v2"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// spell is the work between replies, in the units of shard.Shard.Work: some
	// tens of milliseconds, so that limits and signals take effect promptly.
	spell = 1 << 24
	// A certificate comes when the work since the last is leastSpacing times what
	// that one cost, and a tenth of all the work so far or mostSpells spells.
	// So certificates take a small share of a run, which overshoots by a tenth.
	minSpacing = 3
	maxSpells  = 100
	// rounding is the relative error below which a lack of progress is no surprise.
	rounding = 1e-11
)

// Solver is a one-machine method at work on one Task. It adds its effort to the
// shard's Work. Its first call is Certify.
type Solver interface {
	// Epoch updates about as many blocks, or rows, as are still in play. If it
	// has nothing to do it adds no work, and a certificate follows at once.
	Epoch()
	// Certify returns the current point, packed as the Task's Index, and its
	// certificate. A solver may use what that reveals to narrow its work.
	Certify() ([]float64, problem.Certificate)
}

type worker struct {
	task   Task
	build  func(*Task) Solver
	solver Solver
	// began and due are the shard's Work at the start of the task, and at which
	// the next certificate is due.
	began, due int64
	// leastError is the best certificate's, and idle is the least work before the
	// next. It doubles, up to a spell, with each that is no better: a run ends after
	// some such certificates, and a small problem can cross a plateau in less time.
	leastError float64
	idle       int64
}

// NewWorker returns the worker that runs the solvers that build makes, one for each l1.
func NewWorker(s *shard.Shard, placement engine.Placement, build func(*Task) Solver) engine.Worker {
	return &worker{task: newTask(s, rand.New(rand.NewPCG(placement.Seed, 0))), build: build}
}

// Handle implements engine.Worker.
func (w *worker) Handle(message wire.Message) (wire.Message, error) {
	t, reply := &w.task, &wire.Advanced{}
	switch m := message.(type) {
	case *wire.Solve:
		if !space.Below(m.Start.Index, t.Shard.Problem.Size()) {
			break
		}
		t.Request, t.FoundLambdaMax = m, false
		t.SetL1(m.L1)
		w.solver = w.build(t)
		w.began, w.leastError = t.Shard.Work, math.Inf(1)
		w.certify(reply)
		return reply, nil
	case *wire.Advance:
		if w.solver == nil {
			break
		}
		for end := t.Shard.Work + spell; reply.Epochs < m.Epochs && t.Shard.Work < min(end, w.due); reply.Epochs++ {
			before := t.Shard.Work
			w.solver.Epoch()
			if t.Shard.Work == before {
				w.due = before
			}
		}
		if reply.Epochs == m.Epochs || t.Shard.Work >= w.due {
			w.certify(reply)
		}
		reply.Subspaces, t.Subspaces = t.Subspaces, 0
		return reply, nil
	}
	return nil, engine.Unexpected(message)
}

func (w *worker) certify(reply *wire.Advanced) {
	t := &w.task
	before := t.Shard.Work
	x, c := w.solver.Certify()
	now := t.Shard.Work
	w.idle = min(2*w.idle+1, spell)
	if c.Error < 0.99*w.leastError || c.Error < rounding {
		w.leastError, w.idle = c.Error, now-before
	}
	w.due = now + max(1, w.idle, minSpacing*(now-before), min((now-w.began)/10, maxSpells*spell))
	if sum := c.Objective + c.Gap + c.Error + sparse.Total(x); math.IsNaN(sum) || math.IsInf(sum, 0) {
		reply.Diverged = true
		return
	}
	reply.Certified, reply.FoundLambdaMax, reply.L1 = true, t.FoundLambdaMax, t.Problem.L1
	reply.Point, reply.Certificate = sparse.Nonzeros(t.Index, x), c
}
