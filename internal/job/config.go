package job

import (
	"cmp"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/model"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/methods"
)

// Defaults, and limits well above real use.
const (
	DefaultTol = 1e-4
	MaxShards  = 100_000
	MaxFolds   = 1000

	defaultL1Frac    = 0.05
	defaultPath      = 20
	defaultPathRatio = 1e-3
	maxPath          = 10_000
)

// Driver is what carries a job's messages.
type Driver int

// The drivers.
const (
	Fit     Driver = iota // goroutines; messages are not encoded
	Sim                   // an event queue
	Cluster               // gRPC streams
)

// Config says what to train. Zero values mean the defaults.
type Config struct {
	Goal
	// Method is nil for the one that suits the problem.
	Method engine.Settings
	// MethodOnly leaves every solve to the method, to end by its own criterion. It is
	// for measuring methods: a model that has no duality gap may then be far from optimal.
	MethodOnly bool
	// Tol is the duality gap, over the objective, at which to stop.
	Tol float64
	// MaxTime, on the driver's clock, and MaxEpochs stop the job with the best model so far.
	MaxTime   time.Duration
	MaxEpochs int
	// Init is a model to start from.
	Init *model.Model
	// Validation gives the rows on which to choose l1, read by the training data's schema.
	// It may return a Stopped.
	Validation func(data.Schema) (*data.Table, error)
	// Warnings holds those from reading the data. The job gives them before its own.
	Warnings []string

	Shards int
	Driver Driver
	// Tables holds the shards, if their workers are about to start in the master's process.
	// The master then refuses a job that they could not all fit in.
	Tables []*data.Table
	// Abandoned, if set, is for engine.Run.Abandoned; see AbandonedWith.
	Abandoned func() bool
	// Resume is where an earlier master of the same job had got to.
	Resume *Snapshot
	// Observe, if set, hears what happens, on the goroutine that drives the master.
	Observe func(Event)
	// Watch, if set, is called by the simulator whenever the master has acted. It takes no virtual time.
	Watch func(now time.Duration, m *Master)

	// These are set by For.
	costs       *methods.Costs
	favoursSDCA bool
}

// Goal is the part of a Config that decides which model is the right one.
type Goal struct {
	Spec problem.Spec `json:"problem"`
	// L1, or L1Frac of the largest useful l1, is the penalty; on a path, its last value.
	L1     *float64 `json:"l1,omitempty"`
	L1Frac *float64 `json:"l1_frac,omitempty"`
	// Path is the number of values of l1, falling evenly on a log scale from the
	// largest useful one to PathRatio times that.
	Path      int     `json:"path,omitempty"`
	PathRatio float64 `json:"path_ratio,omitempty"`
	// Folds is the number of folds with which to choose among them.
	Folds int `json:"cv,omitempty"`
	// OneSE chooses the largest l1 whose score is within a standard error of the best.
	OneSE bool   `json:"one_se,omitempty"`
	Seed  uint64 `json:"seed,omitempty"`
}

// chooses reports whether l1 is to be chosen by scores.
func (c Config) chooses() bool { return c.Folds > 0 || c.Validation != nil }

// OneMachine reports whether all the rows are in one place.
func (c Config) OneMachine() bool { return c.Driver == Fit || c.Driver == Sim && c.Shards <= 1 }

// Resolve fills in the defaults and returns the method. It refuses what cannot
// work, so call it before reading any data. A method for one machine needs Shards to be 1.
func (c Config) Resolve() (Config, engine.Method, error) {
	c.Spec, c.Tol = c.Spec.WithDefaults(), cmp.Or(c.Tol, DefaultTol)
	if c.chooses() {
		c.Path = cmp.Or(c.Path, defaultPath)
	}
	if err := cmp.Or(c.Spec.Check(), c.checkL1(), c.checkRun()); err != nil {
		return c, engine.Method{}, err
	}
	settings := c.Method
	if c.favoursSDCA {
		settings = methods.SDCA{}
	}
	m, err := methods.Choose(settings, c.Spec, c.OneMachine())
	return c, m, err
}

func (c Config) checkL1() error {
	given := cmp.Or(c.L1, c.L1Frac)
	switch {
	case c.L1 != nil && c.L1Frac != nil:
		return usage.Errorf("Options.L1 and Options.L1Frac both set the penalty; give one of them")
	case c.L1 != nil && problem.CheckAmount("Options.L1", *c.L1) != nil:
		return problem.CheckAmount("Options.L1", *c.L1)
	case c.L1Frac != nil && problem.CheckAmount("Options.L1Frac", *c.L1Frac) != nil:
		return problem.CheckAmount("Options.L1Frac", *c.L1Frac)
	case c.Path < 0 || c.Path == 1 || c.Path > maxPath:
		return usage.Errorf("Options.Path is %d; give a number from 2 to %d", c.Path, maxPath)
	case c.Folds < 0 || c.Folds == 1 || c.Folds > MaxFolds:
		return usage.Errorf("Options.CV is %d; give a number of folds from 2 to %d", c.Folds, MaxFolds)
	case c.Folds > 0 && c.Validation != nil:
		return usage.Errorf("Options.CV and Options.Validation both choose l1; give one of them")
	case c.OneSE && !c.chooses():
		return usage.Errorf("Options.OneSE has nothing to go by; add Options.CV=K or Options.Validation")
	case c.PathRatio != 0 && c.Path == 0:
		return usage.Errorf("Options.PathRatio has no effect without a path; add Options.Path=N, Options.CV=K or Options.Validation")
	case !(c.PathRatio >= 0 && c.PathRatio < 1):
		return usage.Errorf("Options.PathRatio is %v; give a number between 0 and 1", c.PathRatio)
	case c.PathRatio != 0 && given != nil:
		return usage.Errorf("Options.PathRatio and Options.L1 or Options.L1Frac both say where the path ends; give one of them")
	case c.Path > 0 && given != nil && *given == 0:
		return usage.Errorf("a path falls on a log scale and cannot reach l1 = 0; give a small l1, or Options.PathRatio")
	case c.Path > 0 && c.Init != nil:
		return usage.Errorf("a path starts from all zeros, so Options.Init has no effect; drop one of them")
	}
	return nil
}

func (c Config) checkRun() error {
	switch {
	case !(c.Tol > 0 && c.Tol < 1):
		return usage.Errorf("Options.Tol is %v; give a number between 0 and 1, such as 1e-4", c.Tol)
	case c.MaxTime < 0:
		return usage.Errorf("Options.MaxTime is %v; give a positive time, such as 90s", c.MaxTime)
	case c.MaxEpochs < 0:
		return usage.Errorf("Options.MaxEpochs is %d; give a positive number", c.MaxEpochs)
	case c.Shards < 0 || c.Shards > MaxShards:
		return usage.Errorf("the number of workers is %d; give one from 1 to %d", c.Shards, MaxShards)
	}
	return nil
}
