package methods

import (
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/internal/methods/local/coordinate"
	"github.com/spyglass/spyglass/internal/methods/local/subspace"
)

// Kinked is the method that takes every problem whose loss has a kink. It also
// finds the largest useful l1 for them.
const Kinked = "pdcd"

// LocalSettings holds the settings of the one-machine methods.
type LocalSettings struct {
	Order    string   `json:"-" group:"Method" placeholder:"ORDER" help:"cd: the order of the updates: cyclic, shuffled, random or kink-half (default: shuffled)."`
	Sample   *float64 `json:"-" group:"Method" placeholder:"F" help:"rpsd, arpsd: the fraction of the subspaces drawn in an iteration (default: 0.1)."`
	Sampling string   `json:"-" group:"Method" placeholder:"RULE" help:"rpsd, arpsd: draw a fixed number of subspaces, or each one independently: fixed or independent (default: fixed)."`
}

func (s LocalSettings) check() error {
	switch s.Order {
	case "", coordinate.Cyclic, coordinate.Shuffled, coordinate.Random, coordinate.KinkHalf:
	default:
		return usage.Errorf("unknown --order %q; choose from cyclic, shuffled, random, kink-half", s.Order)
	}
	switch s.Sampling {
	case "", subspace.Fixed, subspace.Independent:
	default:
		return usage.Errorf("unknown --sampling %q; choose from fixed, independent", s.Sampling)
	}
	if s.Sample != nil && !(*s.Sample >= 1e-6 && *s.Sample <= 1) {
		return usage.Errorf("--sample is %v; give a fraction from 1e-6 to 1, such as 0.1", *s.Sample)
	}
	return nil
}

// localMethod returns the table's line for a local.Solver.
func localMethod(name string, build func(*local.Task) local.Solver, refuses func(problem.Spec) string, flags ...string) Method {
	return Method{
		Name: name, flags: flags, refuses: refuses, OneMachine: true, Sparse: true,
		NewMaster: func(run *engine.Run, s Settings) engine.Master {
			aim := wire.Solve{Order: s.Order, Sampling: s.Sampling}
			if s.Sample != nil {
				aim.Sample = *s.Sample
			}
			return local.NewMaster(run, aim)
		},
		NewWorker: func(s *shard.Shard, placement engine.Placement) engine.Worker {
			return local.NewWorker(s, placement, build)
		},
	}
}

// needsBlocks refuses all but a smooth loss with a penalty that splits into blocks.
func needsBlocks(spec problem.Spec) string {
	if !spec.PenaltyTraits().Thresholds {
		return "the " + spec.Penalty + " penalty"
	}
	return needsSmooth(spec)
}

func refusedBySDCA(spec problem.Spec) string {
	switch {
	case spec.Smooth():
		return "the " + spec.Loss + " loss"
	case !spec.PenaltyTraits().Thresholds:
		return "the " + spec.Penalty + " penalty"
	case !spec.NoIntercept:
		return "an intercept (it needs --no-intercept)"
	case spec.L2 == 0:
		return "a problem without --l2"
	}
	return ""
}

func refusedByPDCD(spec problem.Spec) string {
	if spec.Smooth() {
		return needsBlocks(spec)
	}
	return ""
}
