package job

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// task is one minimisation that the plan calls for.
type task struct {
	method  engine.Method
	problem *problem.Problem
	tol     float64
	// exact is for engine.Run.Exact.
	exact bool
	start space.Point
	fold  int // the fold held out, counted from 1; 0 for all the rows
	// preparing says that the task only finds λ_max. Its points are no
	// models, so a limit does not ask it to conclude; see checkLimits.
	preparing bool
	// then is called with the run once it has converged, or on a path got as far as it can.
	then func(*engine.Run) error
}

// solve is a task under way.
type solve struct {
	task
	run        *engine.Run
	master     engine.Master
	firstEpoch int
	concluding bool
}

// leadsTo reports whether the master of a solve that has converged can go on to the task.
func (s *solve) leadsTo(t task) bool {
	return s.method.Name == t.method.Name && s.fold == t.fold && s.preparing == t.preparing && (s.exact || !t.exact)
}

// begin starts the task, by going on from the last one if the method can.
func (m *Master) begin(t task) {
	if s := m.continuer; s != nil && s.leadsTo(t) {
		m.continuer, m.solve = nil, &solve{task: t, run: s.run, master: s.master, firstEpoch: s.run.Epochs}
		s.run.Continue(t.problem)
		s.run.Now, s.run.Tol = m.now, t.tol
		s.master.(engine.Continuer).Continue()
		return
	}
	m.continuer = nil
	start := func(shard int) wire.Message {
		message := &wire.Start{Method: t.method.Name, Seed: m.config.Seed, Shard: shard}
		if t.fold > 0 {
			message.Folds, message.Fold, message.FirstFolds = m.config.Folds, t.fold-1, m.firstFolds[shard]
		}
		return message
	}
	ask(m, start, func(s *wire.Started) bool { return s.Weight >= 0 }, func(replies []*wire.Started) error {
		shares := make([]float64, len(replies))
		for i, reply := range replies {
			shares[i] = reply.Weight
		}
		total := sparse.Total(shares)
		if !(total > 0) {
			return usage.Errorf("no row with any weight is left to train on; check the row weights, or use fewer folds")
		}
		for i := range shares {
			shares[i] /= total
		}
		m.launch(t, shares, total)
		return nil
	})
}

func (m *Master) launch(t task, shares []float64, weight float64) {
	run := &engine.Run{
		Problem: t.problem, Shares: shares, Start: t.start, Tol: t.tol, Exact: t.exact, Present: m.features, Abandoned: m.config.Abandoned,
		Seed: m.config.Seed, Now: m.now, Epochs: m.state.Epochs,
	}
	if m.config.Driver != Fit {
		run.Network = engine.Remote
	}
	if !t.preparing {
		run.MaxEpochs = m.config.MaxEpochs
		if best := m.state.Best; best != nil {
			run.Start = best.Point
			if t.problem.HasGap() {
				run.Best = best
			}
		}
		// A column's mean square over some of the rows is at most its share of the whole.
		run.Norms = sparse.Vector[space.Position]{Index: m.norms.Index, Value: slices.Clone(m.norms.Value)}
		for k := range run.Norms.Value {
			run.Norms.Value[k] *= math.Sqrt(m.weight / weight)
		}
	}
	m.solve = &solve{task: t, run: run, master: t.method.NewMaster(run), firstEpoch: run.Epochs}
	m.solve.master.Begin()
}

// advance passes on what the method has done, and goes on with the plan when it has finished.
func (m *Master) advance() {
	for !m.Done() {
		s := m.solve
		if s != nil && !s.preparing {
			m.state.Epochs = s.run.Epochs
		}
		m.checkLimits()
		if s == nil {
			return
		}
		certified := m.collect(s)
		if next, ok := m.successor(s); ok {
			m.handOver(next)
			continue
		}
		switch status := m.judge(s); {
		case status == engine.Converged, status == engine.Limit && (s.preparing || m.config.Path > 0):
			// One l1 that can get no further is no reason to give up a whole path.
			m.end(s)
		case status != "":
			m.Stop(m.now, status)
		case s.concluding && certified:
			m.Stop(m.now, engine.Limit)
		default:
			return
		}
	}
}

// judge returns the status of a solve, and warns of what the way it ended shows.
func (m *Master) judge(s *solve) engine.Status {
	status := s.run.Status
	if s.preparing || s.run.Best == nil {
		return status
	}
	if status == engine.Limit && m.proved(s).Error <= m.config.Tol {
		status = engine.Converged // it fell short only of a tolerance stricter than the job's
	}
	switch {
	case status == engine.Converged && s.fold == 0:
		m.warnIfSeparated(s)
	case status == engine.Limit && s.fold == 0:
		// A resumed job takes this solve up again, and may then do better.
		m.Warn(m.explainStall(s))
	case status == engine.Limit:
		m.warnf("on fold %d, %s", s.fold, m.explainStall(s))
	}
	return status
}

// end goes on with the plan after a solve.
func (m *Master) end(s *solve) {
	m.solve, m.state.Best = nil, nil
	if _, ok := s.master.(engine.Continuer); ok && s.run.Status == engine.Converged {
		m.continuer = s
	}
	if !s.preparing {
		s.run.Best = new(m.proved(s))
	}
	m.fail(s.then(s.run))
}

// collect empties the run's outputs, and reports whether there was a certificate among them.
func (m *Master) collect(s *solve) bool {
	run := s.run
	for _, out := range run.Outbox {
		if run.Status == "" {
			m.send(out.Worker, out.Body)
		}
	}
	for _, note := range run.Notes {
		if !s.preparing {
			m.notef("%s", note)
		}
	}
	m.passOnWarnings(s)
	m.work, m.state.Subspaces = m.work+run.Work, m.state.Subspaces+run.Subspaces
	certified := run.Certified
	run.Outbox, run.Notes, run.Certified, run.Work, run.Subspaces = run.Outbox[:0], nil, false, 0, 0
	if s.preparing || run.Best == nil {
		return certified
	}
	if m.state.Best != run.Best {
		m.state.Best = run.Best
		if s.fold == 0 {
			m.state.Outcome = &Outcome{L1: s.problem.L1, Solution: m.proved(s)}
		}
	}
	if certified {
		m.emit(Event{Kind: Certificate})
	}
	return certified
}
