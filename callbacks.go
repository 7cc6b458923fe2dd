package spyglass

import (
	"time"

	"github.com/spyglass/spyglass/internal/job"
)

// Callbacks hear how a run goes. Any may be nil. They are called one at a time,
// on the goroutine that is training, which waits for them. To stop early, cancel the context.
type Callbacks struct {
	// Progress is called with each new certificate.
	Progress func(Progress)
	// Warning is called with each thing that the user should know, such as a choice
	// made in reading the data, or features whose scales differ widely.
	Warning func(text string)
}

// Progress is how far a run has got.
type Progress struct {
	// Time is virtual under the simulator.
	Time   time.Duration
	Epochs int
	// Bytes counts the traffic both ways. It is zero in Train.
	Bytes int64
	// Objective, Gap and Nonzeros are those of the best point for this L1.
	Objective, Gap float64
	Nonzeros       int
	L1             float64
	// Solved of the Solves are done. There is one for each L1 on all the rows, and on each fold.
	Solved, Solves int
}

func (c *Callbacks) observe(e job.Event) {
	switch {
	case e.Kind == job.Note, e.Kind == job.Warning:
		c.noteAll([]string{e.Text})
	case e.Kind == job.Certificate && c.Progress != nil:
		p := Progress{Bytes: e.BytesUp + e.BytesDown}
		copyFields(&p, &e.Progress)
		c.Progress(p)
	}
}

func (c *Callbacks) noteAll(notes []string) {
	if c == nil || c.Warning == nil {
		return
	}
	for _, note := range notes {
		c.Warning(note)
	}
}
