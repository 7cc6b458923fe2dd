package job

import (
	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/data"
)

// describer tells a master what a worker's table holds.
type describer struct {
	// fingerprint takes a pass over the rows, so it is kept for later generations.
	fingerprint string
}

func (d *describer) describe(table *data.Table, m *wire.Describe) (wire.Message, error) {
	traits, err := loss.TraitsOf(m.Loss)
	if err != nil {
		return nil, err
	}
	description, err := table.Describe(traits.Task)
	reply := &wire.Described{Description: description}
	if m.Fingerprint {
		reply.Fingerprint = d.fingerprintOf(table)
	}
	return reply, err
}

func (d *describer) fingerprintOf(table *data.Table) string {
	if d.fingerprint == "" {
		d.fingerprint = table.Fingerprint()
	}
	return d.fingerprint
}

// Fingerprint returns that of the worker's rows; see [data.Table.Fingerprint].
func (w *Worker) Fingerprint() string { return w.describer.fingerprintOf(w.table) }
