package scan

import (
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/engine/enginetest"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// fixedPointMaster is a master that certifies one point over and over.
type fixedPointMaster struct {
	*Certifier
	point space.Point
}

func (s fixedPointMaster) Begin()             { s.Start(s.point) }
func (s fixedPointMaster) Conclude()          {}
func (s fixedPointMaster) Point() space.Point { return s.point }

func (s fixedPointMaster) Receive(worker int, m wire.Message) error {
	_, err := s.Certifier.Receive(worker, m)
	s.Begin()
	return err
}

func TestCertifierProvesAnOptimumWithManyNearViolators(t *testing.T) {
	for _, l2 := range []float64{0, 1e-3} {
		lasso := enginetest.NewLasso(100, 300, 0, 0.02, l2)
		w := enginetest.New(t, lasso, 0, 30, 60, 100)
		w.Begin(fixedPointMaster{NewCertifier(w.Run), sparse.Nonzeros[space.Coordinate](nil, lasso.Optimum())}, func(s *shard.Shard, _ engine.Placement) engine.Worker { return NewWorker(s) })
		w.Finish(engine.Converged, nil)
	}
}
