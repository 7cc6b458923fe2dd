package job

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// task is one minimisation that the plan calls for.
type task struct {
	method  engine.Method
	l1, tol float64
	start   space.Point
	fold    int // the fold held out, counted from 1; 0 for all the rows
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
	concluding bool
}

// begin starts the task, by going on from the last one if the method can.
func (m *Master) begin(t task) {
	if s := m.continuer; s != nil && s.fold == t.fold && !t.preparing {
		m.continuer, m.solve = nil, &solve{task: t, run: s.run, master: s.master}
		s.run.Continue(m.problem.WithL1(t.l1))
		s.run.Now = m.now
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
		Problem: m.problem.WithL1(t.l1), Shares: shares, Start: t.start, Tol: t.tol,
		Seed: m.config.Seed, Now: m.now, Epochs: m.state.Epochs,
	}
	if m.config.Driver != Fit {
		run.Network = engine.Remote
	}
	if !t.preparing {
		run.MaxEpochs = m.config.MaxEpochs
		if best := m.state.Best; best != nil {
			run.Start, run.Best = best.Point, best
		}
		// A column's mean square over some of the rows is at most its share of the whole.
		run.Norms = sparse.Vector[space.Position]{Index: m.norms.Index, Value: slices.Clone(m.norms.Value)}
		for k := range run.Norms.Value {
			run.Norms.Value[k] *= math.Sqrt(m.weight / weight)
		}
	}
	m.solve = &solve{task: t, run: run, master: t.method.NewMaster(run)}
	m.solve.master.Begin()
}

// advance passes on what the method has done, and goes on with the plan when it has finished.
func (m *Master) advance() {
	for !m.Done() {
		s := m.solve
		if s != nil {
			m.state.Epochs = s.run.Epochs
		}
		m.checkLimits()
		if s == nil {
			return
		}
		certified := m.collect(s)
		switch status := s.run.Status; {
		case status == engine.Converged, status == engine.Limit && (s.preparing || m.config.Path > 0):
			// One l1 that can get no further is no reason to give up a whole path.
			m.solve, m.state.Best = nil, nil
			if _, ok := s.master.(engine.Continuer); ok && !s.preparing && status == engine.Converged {
				m.continuer = s
			}
			m.fail(s.then(s.run))
		case status != "":
			m.Stop(m.now, status)
		case s.concluding && certified:
			m.Stop(m.now, engine.Limit)
		default:
			return
		}
	}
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
			m.state.Outcome = &Outcome{L1: s.l1, Solution: *run.Best}
		}
	}
	if certified {
		m.emit(Event{Kind: Certificate})
	}
	return certified
}
