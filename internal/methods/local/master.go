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
	aim        wire.Solve
	point      space.Point
	concluding bool
}

// NewMaster returns the master of any Solver. Of aim it takes Ceiling and the
// settings. With Ceiling it ends with the largest useful l1 in the run's Problem.
func NewMaster(run *engine.Run, request wire.Solve) engine.Master {
	return &master{run: run, aim: request}
}

// Begin implements engine.Master.
func (m *master) Begin() {
	request := m.aim
	request.L1, request.Tol, request.Start = m.run.Problem.L1, m.run.Tol, m.run.Start
	m.point, m.concluding = request.Start, false
	m.run.Send(0, &request)
}

// Continue implements engine.Follower. The worker keeps its columns and its dual point.
func (m *master) Continue() { m.Begin() }

// Receive implements engine.Master.
func (m *master) Receive(_ int, message wire.Message) error {
	run := m.run
	reply, ok := message.(*wire.Advanced)
	if !ok || !space.Below(reply.Point.Index, run.Problem.Size()) || reply.FoundLambdaMax && !(m.aim.FindLambdaMax && reply.Certified) {
		return engine.Unexpected(message)
	}
	run.Subspaces += int64(reply.Subspaces)
	epochs := math.MaxInt32
	if !m.aim.FindLambdaMax {
		run.Epochs += reply.Epochs
		if m.concluding {
			epochs = 0
		} else if run.MaxEpochs > 0 {
			epochs = max(0, min(epochs, run.MaxEpochs-run.Epochs))
		}
	}
	switch {
	case reply.Diverged:
		run.Status = engine.Diverged
	case reply.FoundLambdaMax:
		run.Problem = run.Problem.WithL1(reply.L1)
		run.Best, run.Status = &engine.Solution{Point: reply.Point, Certificate: reply.Certificate}, engine.Converged
	case reply.Certified && !m.aim.FindLambdaMax:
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
