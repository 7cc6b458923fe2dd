package methods

import (
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/internal/methods/local/coordinate"
	"github.com/spyglass/spyglass/internal/methods/local/nonsmooth"
	"github.com/spyglass/spyglass/internal/methods/local/sdca"
	"github.com/spyglass/spyglass/internal/methods/local/subspace"
)

// minSample keeps an iteration of rpsd from drawing nothing nearly every time.
const minSample = 1e-6

// oneMachine returns the method of a local.Solver. request holds its settings.
func oneMachine(name string, build func(*local.Task) local.Solver, request wire.Solve, refuses func(problem.Spec) string) engine.Method {
	return engine.Method{
		Name: name, OneMachine: true, Sparse: true, Refuses: refuses,
		NewMaster: func(run *engine.Run) engine.Master { return local.NewMaster(run, request) },
		NewWorker: func(s *shard.Shard, placement engine.Placement) engine.Worker {
			return local.NewWorker(s, placement, build)
		},
	}
}

// coordinateDescent refuses what cannot be solved a block at a time, by fixed steps.
var coordinateDescent = engine.Needs(engine.ThresholdingPenalty, engine.BoundedCurvature)

// CD is proximal coordinate descent.
type CD struct {
	// Order is that of the updates: cyclic, shuffled, random or kink-half. Empty means shuffled.
	Order string
}

// Method implements engine.Settings.
func (s CD) Method() (engine.Method, error) {
	m := oneMachine("cd", coordinate.NewCD, wire.Solve{Order: s.Order}, coordinateDescent)
	switch s.Order {
	case "", coordinate.Cyclic, coordinate.Shuffled, coordinate.Random, coordinate.KinkHalf:
		return m, nil
	}
	return m, usage.Errorf("unknown Settings.Order %q; choose from cyclic, shuffled, random, kink-half", s.Order)
}

// APPROX is accelerated coordinate descent.
type APPROX struct{}

// Method implements engine.Settings.
func (APPROX) Method() (engine.Method, error) {
	return oneMachine("approx", coordinate.NewAPPROX, wire.Solve{}, coordinateDescent), nil
}

// SDCA is stochastic dual coordinate ascent.
type SDCA struct{}

// Method implements engine.Settings.
func (SDCA) Method() (engine.Method, error) {
	m := oneMachine("sdca", nil, wire.Solve{}, func(spec problem.Spec) string {
		switch {
		case !sdca.Takes(spec):
			return "the " + spec.Loss + " loss"
		case spec.L2 == 0:
			return "a problem without Options.L2"
		}
		return engine.ThresholdingPenalty(spec)
	})
	m.NewWorker, m.ByRows = sdca.NewWorker, true
	return m, nil
}

// PDCD is primal-dual coordinate descent. It takes every problem whose loss is piecewise linear.
type PDCD struct{}

// Method implements engine.Settings.
func (PDCD) Method() (engine.Method, error) {
	return oneMachine("pdcd", nonsmooth.NewPDCD, wire.Solve{}, func(spec problem.Spec) string {
		if spec.Smooth() {
			return coordinateDescent(spec)
		}
		return ""
	}), nil
}

// RPSD is randomized proximal subspace descent.
type RPSD struct {
	// Sample is the fraction of the subspaces drawn in an iteration; zero means 0.1.
	Sample float64
	// Sampling is fixed, to draw a fixed number of them, or independent, to draw
	// each on its own. Empty means fixed.
	Sampling string
}

// Method implements engine.Settings.
func (s RPSD) Method() (engine.Method, error) { return s.method("rpsd", subspace.NewRPSD) }

// ARPSD is the adaptive form of RPSD, with the same settings.
type ARPSD RPSD

// Method implements engine.Settings.
func (s ARPSD) Method() (engine.Method, error) { return RPSD(s).method("arpsd", subspace.NewARPSD) }

func (s RPSD) method(name string, build func(*local.Task) local.Solver) (engine.Method, error) {
	m := oneMachine(name, build, wire.Solve{Sample: s.Sample, Sampling: s.Sampling}, engine.BoundedCurvature)
	switch {
	case s.Sampling != "" && s.Sampling != subspace.Fixed && s.Sampling != subspace.Independent:
		return m, usage.Errorf("unknown Settings.Sampling %q; choose from fixed, independent", s.Sampling)
	case s.Sample != 0 && !(s.Sample >= minSample && s.Sample <= 1):
		return m, usage.Errorf("Settings.Sample is %v; give a fraction from %v to 1, such as 0.1", s.Sample, minSample)
	}
	return m, nil
}
