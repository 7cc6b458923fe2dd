package methods

import (
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/methods/baseline"
	"github.com/spyglass/spyglass/internal/methods/multipliers"
)

// ISTA is the proximal gradient method.
type ISTA struct{}

// Method implements engine.Settings.
func (ISTA) Method() (engine.Method, error) {
	return engine.Method{Name: "ista", Refuses: engine.BoundedCurvature, NewMaster: baseline.NewISTA, NewWorker: baseline.NewGradientWorker}, nil
}

// FISTA is the accelerated proximal gradient method.
type FISTA struct{}

// Method implements engine.Settings.
func (FISTA) Method() (engine.Method, error) {
	return multipliers.Extend(engine.Method{Name: "fista", Refuses: engine.Needs(), NewMaster: baseline.NewFISTA, NewWorker: baseline.NewGradientWorker}), nil
}

// ADMM is consensus ADMM.
type ADMM struct{}

// Method implements engine.Settings.
func (ADMM) Method() (engine.Method, error) {
	return engine.Method{Name: "admm", Refuses: engine.BoundedCurvature, NewMaster: baseline.NewADMM, NewWorker: baseline.NewADMMWorker}, nil
}
