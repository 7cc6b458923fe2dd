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
	if m.Fingerprint && d.fingerprint == "" {
		d.fingerprint = table.Fingerprint()
	}
	return &wire.Described{Description: description, Fingerprint: d.fingerprint}, err
}
