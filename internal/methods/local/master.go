package local

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// master keeps its one worker going, and passes its certificates to the run.
type master struct {
	run        *engine.Run
	settings   wire.Solve
	point      space.Point
	concluding bool
}

// NewMaster returns the master of any Solver. The run supplies the L1, Tol and Start
// of each request, and settings the other fields.
func NewMaster(run *engine.Run, settings wire.Solve) engine.Master {
	return &master{run: run, settings: settings}
}

// Begin implements engine.Master.
func (m *master) Begin() {
	request := m.settings
	request.L1 = m.run.Problem.L1
	request.Tol = m.run.Tol
	request.Start = m.run.Start
	m.point = request.Start
	m.concluding = false
	m.run.Send(0, &request)
}

// Continue implements engine.Continuer. The worker keeps its columns and its dual point.
func (m *master) Continue() { m.Begin() }

// Receive implements engine.Master.
func (m *master) Receive(_ int, message wire.Message) error {
	run := m.run
	reply, ok := message.(*wire.Advanced)
	if !ok || !space.Below(reply.Point.Index, run.Problem.Size()) {
		return engine.Unexpected(message)
	}
	run.Subspaces += int64(reply.Subspaces)
	run.Epochs += reply.Epochs
	run.Passes += reply.Passes
	// epochs is how many more the worker may run.
	epochs := math.MaxInt32
	if m.concluding {
		epochs = 0
	} else if run.MaxEpochs > 0 {
		epochs = max(0, min(epochs, run.MaxEpochs-run.Epochs))
	}
	switch {
	case reply.Diverged:
		run.Status = engine.Diverged
	case reply.Certified:
		m.point = reply.Point
		run.Record(reply.Point, reply.Certificate)
	}
	if run.Status == "" {
		run.Send(0, &wire.Advance{Epochs: epochs})
	}
	return nil
}

// Conclude implements engine.Master.
func (m *master) Conclude() { m.concluding = true }

// Point implements engine.Master. It is the last point certified.
func (m *master) Point() space.Point { return m.point }
