package spyglass

import (
	"time"

	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/job"
)

// Callbacks hear how a run goes. Any may be nil. They are called one at a time,
// on the goroutine that is training, which waits for them. To stop early, cancel the context.
type Callbacks struct {
	// Progress is called with each new certificate of the fit that a [Progress] describes.
	Progress func(Progress)
	// Warning is called with each sign that the model may not be the one wanted, such
	// as rows left out, or features whose scales differ widely; see [Result.Warnings].
	// Unless Note is set, it is called with the notes too.
	Warning func(text string)
	// Note is called with each ordinary choice made for the user, such as the target column.
	Note func(text string)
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
	// FirstFold to LastFold, counted from 1, are the folds under way. Both are zero if none is. Folds move
	// in step, and the fields above then describe the fit on all the rows, or on the lowest fold.
	FirstFold, LastFold int
}

func (c *Callbacks) observe(e job.Event) {
	switch {
	case e.Kind == job.Note:
		c.note(e.Text)
	case e.Kind == job.Warning && c.Warning != nil:
		c.Warning(e.Text)
	case e.Kind == job.Certificate && c.Progress != nil:
		p := Progress{Bytes: e.BytesUp + e.BytesDown}
		copyFields(&p, &e.Progress)
		c.Progress(p)
	}
}

func (c *Callbacks) note(text string) {
	switch {
	case c == nil:
	case c.Note != nil:
		c.Note(text)
	case c.Warning != nil:
		c.Warning(text)
	}
}

// passOnNotes gives the callbacks the choices made in reading the table, and the job its warnings.
func (c *Callbacks) passOnNotes(table *data.Table, config *job.Config) {
	for _, text := range table.Choices() {
		c.note(text)
	}
	config.Warnings = table.Warnings()
}
