package methods

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/methods/baseline"
	"github.com/spyglass/spyglass/spy"
)

// FixedStep holds the settings of dave-pg and the SPY family.
type FixedStep struct {
	Repeats     *int     `group:"Method" placeholder:"P" help:"dave-pg: local steps for each exchange; above 1 it is DAve-RPG (default: 1)."`
	Pi          *float64 `group:"Method" placeholder:"P" help:"u-spy, i-spy, s-spy, is-spy: the probability that a mask explores a coordinate (default: 0.1)."`
	Explore     *float64 `group:"Method" placeholder:"C" help:"reco-i-spy: how many coordinates outside the support a mask takes, on average (default: a tenth of all)."`
	Inner       string   `group:"Method" placeholder:"RULE" help:"reco-i-spy: when the centre moves: epochs:N, c1, c2 or c3 (default: epochs:1)."`
	WarmStart   bool     `group:"Method" help:"reco-i-spy: run dave-pg until the support's size has settled."`
	Accelerate  bool     `group:"Method" help:"reco-i-spy: extrapolate the centres."`
	NoSafeguard bool     `group:"Method" help:"i-spy, reco-i-spy: end a diverging run, instead of going back to its best point and exploring more."`
}

func (s FixedStep) given() []string {
	flags := map[string]bool{
		"--repeats": s.Repeats != nil, "--pi": s.Pi != nil, "--explore": s.Explore != nil, "--inner": s.Inner != "",
		"--warm-start": s.WarmStart, "--accelerate": s.Accelerate, "--no-safeguard": s.NoSafeguard,
	}
	return slices.DeleteFunc(slices.Collect(maps.Keys(flags)), func(flag string) bool { return !flags[flag] })
}

func (s FixedStep) check() error {
	switch {
	case s.Repeats != nil && (*s.Repeats < 1 || *s.Repeats > dave.MaxRepeats):
		return usage.Errorf("--repeats is %d; give a number from 1 to %d", *s.Repeats, dave.MaxRepeats)
	case s.Pi != nil && !(*s.Pi >= spy.MinPi && *s.Pi <= 1):
		return usage.Errorf("--pi is %v; give a probability from %v to 1, such as 0.01", *s.Pi, spy.MinPi)
	case s.Explore != nil && !(*s.Explore >= 1 && *s.Explore < math.Inf(1)):
		return usage.Errorf("--explore is %v; give a number of coordinates, at least 1", *s.Explore)
	}
	_, err := spy.ParseInner(s.Inner)
	return err
}

func (s FixedStep) pi() float64 { return *cmp.Or(s.Pi, new(spy.DefaultPi)) }

// fixedStep returns the line of a method that takes every smooth loss and every penalty.
func fixedStep(name string, master func(*engine.Run, Settings) engine.Master, worker func(*shard.Shard, engine.Placement) engine.Worker, flags ...string) Method {
	return Method{Name: name, NewMaster: master, NewWorker: worker, flags: flags, refuses: needsSmooth}
}

func daveWorker(s *shard.Shard, placement engine.Placement) engine.Worker {
	return dave.NewWorker(s, placement, dave.RepeatedSteps)
}

var (
	fista = fixedStep("fista", func(run *engine.Run, _ Settings) engine.Master {
		return baseline.NewFISTA(run)
	}, baseline.NewGradientWorker)
	ista = fixedStep("ista", func(run *engine.Run, _ Settings) engine.Master {
		return baseline.NewISTA(run)
	}, baseline.NewGradientWorker)
	admm = fixedStep("admm", func(run *engine.Run, _ Settings) engine.Master {
		return baseline.NewADMM(run)
	}, baseline.NewADMMWorker)

	davePG = fixedStep("dave-pg", func(run *engine.Run, s Settings) engine.Master {
		return dave.NewMaster(run, *cmp.Or(s.Repeats, new(1)))
	}, daveWorker, "--repeats")
	uSPY = fixedStep("u-spy", func(run *engine.Run, s Settings) engine.Master {
		return spy.NewUniform(run, s.pi())
	}, daveWorker, "--pi")
	iSPY = fixedStep("i-spy", func(run *engine.Run, s Settings) engine.Master {
		return spy.NewIdentifying(run, s.pi(), !s.NoSafeguard)
	}, daveWorker, "--pi", "--no-safeguard")
	sSPY = fixedStep("s-spy", func(run *engine.Run, s Settings) engine.Master {
		return spy.NewScaled(run, s.pi())
	}, daveWorker, "--pi")
	isSPY = fixedStep("is-spy", func(run *engine.Run, s Settings) engine.Master {
		return spy.NewIdentifyingScaled(run, s.pi())
	}, daveWorker, "--pi")
	recoISPY = fixedStep("reco-i-spy", func(run *engine.Run, s Settings) engine.Master {
		inner, _ := spy.ParseInner(s.Inner) // Choose has checked it
		return spy.NewReconditioned(run, spy.Options{
			Explore: *cmp.Or(s.Explore, new(0.0)), Inner: inner, WarmStart: s.WarmStart, Accelerate: s.Accelerate, Unguarded: s.NoSafeguard,
		})
	}, daveWorker, "--explore", "--inner", "--warm-start", "--accelerate", "--no-safeguard")
)
