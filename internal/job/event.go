package job

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// Kind is the kind of an Event.
type Kind string

// The kinds.
const (
	// Reply is a worker's reply reaching the master.
	Reply Kind = "reply"
	// Certificate is a new certificate.
	Certificate Kind = "certificate"
	// Note is something that the user should be told.
	Note Kind = "note"
	// Warning says that the model may not be the one that the user wants. A master gives each text once.
	Warning Kind = "warning"
)

// Event is something that happened in a job.
type Event struct {
	Kind Kind
	Progress
	// Worker and Turnaround are a Reply's. The turnaround runs from when the
	// worker could begin on the message until the reply arrived. Setup says that
	// it was not one of the method's.
	Worker     int
	Turnaround time.Duration
	Setup      bool
	// Text is a Note's or a Warning's.
	Text string
}

// Progress is how far a job has got.
type Progress struct {
	Time time.Duration
	Counters
	// Certified says that the solve under way has a certificate; the next four are its best
	// point's. Of several solves in step, that is the one on all the rows, or on the lowest fold.
	Certified      bool
	Objective, Gap float64
	// Error is what the tolerance applies to.
	Error    float64
	Nonzeros int
	L1       float64
	// Solved of Solves are done: one for each l1 on all the rows and on each fold.
	Solved, Solves int
	// FirstFold to LastFold of the Folds, counted from 1, are under way. Both are zero if none is.
	FirstFold, LastFold, Folds int
	// Tol and MaxTime are the job's, from which its time left can be estimated.
	Tol     float64
	MaxTime time.Duration
}

// WorkerState is what the master knows of one shard's worker.
type WorkerState struct {
	Present bool
	// Pending holds when each message that it still owes a reply to was sent.
	Pending    []time.Duration
	Updates    int64
	LastReply  time.Duration
	Turnaround time.Duration // of its last reply
}

// Method returns the name of the job's method.
func (m *Master) Method() string { return m.method.Name }

// Workers returns each shard's worker's state.
func (m *Master) Workers() []WorkerState { return slices.Clone(m.workers) }

// Progress returns how far the job has got.
func (m *Master) Progress() Progress {
	c, s := m.config, &m.state
	p := Progress{Time: m.now, Counters: s.Counters, Solved: len(s.Path), Solves: max(c.Path, 1) * (1 + c.Folds)}
	for fold := range c.Folds {
		p.Solved += m.solved(fold + 1)
	}
	for _, l := range m.lanes {
		if l.fold > 0 && l.solving() {
			p.FirstFold, p.LastFold = min(cmp.Or(p.FirstFold, l.fold), l.fold), max(p.LastFold, l.fold)
		}
	}
	p.Folds, p.Tol, p.MaxTime = c.Folds, c.Tol, c.MaxTime
	o := s.Outcome
	if leading := m.leadingLane().solve; leading != nil && !leading.preparing && leading.run.Best != nil {
		o = &Outcome{L1: leading.problem.L1, Solution: *leading.run.Best}
	}
	if o != nil {
		p.Certified, p.Objective, p.Gap, p.Error, p.L1 = true, o.Objective, o.Gap, o.Error, o.L1
		p.Nonzeros = len(o.Point.Index)
		if m.problem != nil {
			p.Nonzeros = m.problem.CountPenalised(o.Point.Index)
		}
	}
	return p
}

func (m *Master) emit(e Event) {
	if m.config.Observe != nil {
		e.Progress = m.Progress()
		m.config.Observe(e)
	}
}

func (m *Master) notef(format string, args ...any) {
	m.emit(Event{Kind: Note, Text: fmt.Sprintf(format, args...)})
}
