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
	// replyInterval is the work between replies, in the units of shard.Shard.Work:
	// some tens of milliseconds, so that limits and signals take effect promptly.
	replyInterval = 1 << 24
	// The work between certificates is at least minCostMultiple times what the last
	// one cost, so that they take at most about a quarter of a run.
	minCostMultiple = 3
	// For a Forecaster the multiple is forecastCostMultiple, up to maxInterval, unless it expects to have converged.
	forecastCostMultiple = 8
	// It is also at least the work so far over intervalDivisor, capped at maxInterval.
	// So a long run has few certificates, and overshoots its tolerance by a tenth at most.
	intervalDivisor = 10
	maxInterval     = 100 * replyInterval
	// minPassWork is about what a round of messages takes, however small the data.
	minPassWork = 1e4
	// roundingLevel is the relative error below which rounding explains a lack of progress.
	roundingLevel = 1e-11
)

// UpdateWork is the rough cost of updating one variable, apart from reading its
// entries, in the units of shard.Shard.Work.
const UpdateWork = 16

// Solver is a one-machine method at work on one Task. It adds its effort to the
// shard's Work. Its first call is Certify.
type Solver interface {
	// Epoch updates about as many blocks, or rows, as are still active. If it
	// has nothing to do it adds no work, and a certificate follows at once.
	Epoch()
	// Certify returns the current point, packed as the Task's Index, and its
	// certificate. A solver may use the certificate to choose its active blocks or rows.
	Certify() ([]float64, problem.Certificate)
}

// Process is a method at work on one shard, for a whole path of l1. It is a Solver that
// needs no Task, and so no columns.
type Process interface {
	// Begin takes up the request. A call of Certify follows.
	Begin(*wire.Solve)
	Epoch()
	Certify() (space.Point, problem.Certificate)
}

// Forecaster is a Process that can tell, for next to nothing, when a certificate is worth its cost.
type Forecaster interface {
	Process
	// MayHaveConverged reports whether a certificate would probably meet the request's tolerance.
	MayHaveConverged() bool
}

// solverProcess is the Process that makes a Solver for each l1.
type solverProcess struct {
	Solver
	task      *Task
	newSolver func(*Task) Solver
}

func (p *solverProcess) Begin(request *wire.Solve) {
	p.task.Request = request
	p.task.SetL1(request.L1)
	p.Solver = p.newSolver(p.task)
}

func (p *solverProcess) Certify() (space.Point, problem.Certificate) {
	x, c := p.Solver.Certify()
	return sparse.Nonzeros(p.task.Index, x), c
}

type worker struct {
	shard   *shard.Shard
	process Process
	begun   bool
	// began and due are values of the shard's Work: that at the start of this l1,
	// and that at which the next certificate is due.
	began, due int64
	// minError is the Error of the last certificate that showed progress.
	minError float64
	// minWait is the least work before the next certificate. It doubles, up to
	// replyInterval, with each that shows no progress. A run ends after a number of
	// those in a row, so a small problem would otherwise give up on a short plateau.
	minWait int64
	// counted is the shard's Work as far as it has been reported, in passes that each take passWork.
	counted, passWork int64
}

// NewWorker returns the worker that runs the solvers that newSolver makes, one for each l1.
func NewWorker(s *shard.Shard, placement engine.Placement, newSolver func(*Task) Solver) engine.Worker {
	s.Unsmooth()
	task := NewTask(s, rand.New(rand.NewPCG(placement.Seed, 0)))
	return NewProcessWorker(s, s.Entries(s.All()), &solverProcess{task: task, newSolver: newSolver})
}

// NewProcessWorker returns the worker that runs the process. A pass over the data reads that many entries twice.
func NewProcessWorker(s *shard.Shard, entries int, process Process) engine.Worker {
	return &worker{shard: s, process: process, counted: s.Work, passWork: int64(max(2*entries, minPassWork))}
}

// Handle implements engine.Worker.
func (w *worker) Handle(message wire.Message) (wire.Message, error) {
	s, reply := w.shard, &wire.Advanced{}
	switch m := message.(type) {
	case *wire.Solve:
		if !space.Below(m.Start.Index, s.Problem.Size()) {
			break
		}
		w.begun = true
		w.process.Begin(m)
		w.began = s.Work
		w.minError = math.Inf(1)
		w.certify(reply)
		return reply, nil
	case *wire.Advance:
		if !w.begun {
			break
		}
		for end := s.Work + replyInterval; reply.Epochs < m.Epochs && s.Work < min(end, w.due); reply.Epochs++ {
			before := s.Work
			w.process.Epoch()
			if f, ok := w.process.(Forecaster); s.Work == before || ok && f.MayHaveConverged() {
				w.due = before
			}
		}
		if reply.Epochs == m.Epochs || s.Work >= w.due {
			w.certify(reply)
		}
		if p, ok := w.process.(*solverProcess); ok {
			reply.Subspaces = p.task.Subspaces
			p.task.Subspaces = 0
		}
		reply.Passes = int((s.Work - w.counted) / w.passWork)
		w.counted += int64(reply.Passes) * w.passWork
		return reply, nil
	}
	return nil, engine.Unexpected(message)
}

// certify puts the process's point and its certificate in the reply.
func (w *worker) certify(reply *wire.Advanced) {
	before := w.shard.Work
	x, c := w.process.Certify()
	w.scheduleCertificate(c, w.shard.Work-before)
	if sum := c.Objective + c.Gap + c.Error + sparse.Total(x.Value); math.IsNaN(sum) || math.IsInf(sum, 0) {
		reply.Diverged = true
		return
	}
	reply.Certified = true
	reply.Point = x
	reply.Certificate = c
}

// scheduleCertificate sets when the next certificate is due, given the last and what it cost.
func (w *worker) scheduleCertificate(last problem.Certificate, cost int64) {
	w.minWait = min(2*w.minWait+1, replyInterval)
	if last.Error < (1-engine.MinErrorFall)*w.minError || last.Error < roundingLevel {
		w.minError = last.Error
		w.minWait = cost
	}
	now := w.shard.Work
	interval := (now - w.began) / intervalDivisor
	if _, ok := w.process.(Forecaster); ok {
		interval = max(interval, forecastCostMultiple*cost)
	}
	w.due = now + max(1, w.minWait, minCostMultiple*cost, min(interval, maxInterval))
}
