// Package train is what the commands that train have in common: the problem and
// run flags, showing progress, and writing the result.
package train

import (
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/model"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/data/read"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
)

// Problem holds the flags that say what to minimise.
type Problem struct {
	Loss           string   `group:"Problem" placeholder:"NAME" help:"logistic (default), squared, squared-hinge, huber, multinomial, hinge or quantile."`
	HuberDelta     *float64 `group:"Problem" placeholder:"D" help:"huber: the residual beyond which the loss is linear (default: 1)."`
	Quantile       *float64 `group:"Problem" placeholder:"Q" help:"quantile: the level to estimate (default: 0.5)."`
	L1             *float64 `name:"l1" group:"Problem" placeholder:"X" help:"Weight of the penalty; larger gives fewer non-zeros."`
	L1Frac         *float64 `name:"l1-frac" group:"Problem" placeholder:"F" help:"l1 as a fraction of the smallest that gives all zeros (default: 0.05)."`
	L2             float64  `name:"l2" group:"Problem" placeholder:"X" help:"Weight of half the squared norm (default: 0)."`
	Penalty        string   `group:"Problem" placeholder:"NAME" help:"l1 (default), group or tv."`
	GroupSize      int      `group:"Problem" placeholder:"K" help:"group: every K consecutive features are a group."`
	Groups         string   `group:"Problem" placeholder:"FILE" help:"group: a file with a group on each line, its features by index or name."`
	PenaltyFactors string   `group:"Problem" placeholder:"FILE" help:"A file of lines 'feature factor'; each factor multiplies that feature's l1."`
	NonNegative    bool     `group:"Problem" help:"Allow no negative coefficient."`
	NoIntercept    bool     `group:"Problem" help:"Fit no intercept."`
	Standardize    bool     `group:"Problem" help:"Penalise the coefficients of features scaled to unit variance."`
	Features       int      `group:"Problem" placeholder:"N" help:"Number of features (default: up to the largest index)."`
	ClassWeight    string   `group:"Problem" placeholder:"balanced|LABEL=W,..." help:"Weigh the classes equally, or as given."`
}

// Limits holds the flags that say when to stop.
type Limits struct {
	Tol       *float64 `group:"Run" placeholder:"T" help:"Stop when the duality gap is T times the objective (default: 1e-4)."`
	MaxTime   Duration `group:"Run" placeholder:"TIME" help:"Stop with the best model after this long, such as 90s or 2h; in sim, of virtual time."`
	MaxEpochs int      `group:"Run" placeholder:"N" help:"Stop with the best model after N epochs."`
}

// Choice holds the flags that choose l1.
type Choice struct {
	Path      int     `group:"Choosing l1" placeholder:"N" help:"Solve for N values of l1, falling from the largest useful one (with --cv or --validate, default: 20)."`
	PathRatio float64 `group:"Choosing l1" placeholder:"R" help:"The path's last l1 over its first (default: 0.001, or down to --l1)."`
	CV        int     `name:"cv" group:"Choosing l1" placeholder:"K" help:"Choose l1 by K-fold cross-validation."`
	Validate  string  `group:"Choosing l1" placeholder:"FILE" help:"Choose l1 by the loss on this file."`
	Select    string  `group:"Choosing l1" placeholder:"best|1se" enum:"best,1se" default:"best" help:"Take the best score, or the largest l1 within a standard error of it."`
}

// Flags are the problem and run flags of fit, sim and master.
type Flags struct {
	Problem  `embed:""`
	Choice   `embed:""`
	Settings methods.Settings `embed:""`
	Limits   `embed:""`
	Seed     uint64 `group:"Run" placeholder:"N" help:"Seed of masks, folds and simulated delays (default: 0)."`
	Init     string `group:"Run" placeholder:"MODEL" help:"Start from this model."`
	Outputs  `embed:""`
}

// Duration is a flag's time: with a unit, or a bare number of seconds.
type Duration time.Duration

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	if seconds, notNumber := strconv.ParseFloat(string(text), 64); notNumber == nil && seconds >= 0 && seconds < 9e9 {
		parsed, err = time.Duration(seconds*1e9), nil
	}
	if err != nil {
		return usage.Errorf("%q is not a time; give one such as 90s, 5m or 2h", text)
	}
	*d = Duration(parsed)
	return nil
}

// nonzero returns an optional flag's value for a field where zero means the default.
func nonzero(flag string, value *float64) (float64, error) {
	switch {
	case value == nil:
		return 0, nil
	case *value == 0:
		return 0, usage.Errorf("%s is 0; give a number above zero", flag)
	}
	return *value, nil
}

// Goal returns the problem that the flags state, reading the files that they name.
func (p Problem) Goal() (goal job.Goal, err error) {
	s := problem.Spec{
		Loss: p.Loss, Penalty: p.Penalty, GroupSize: p.GroupSize, NonNegative: p.NonNegative, L2: p.L2,
		NoIntercept: p.NoIntercept, Standardize: p.Standardize, Features: p.Features,
	}
	s.HuberDelta, err = nonzero("--huber-delta", p.HuberDelta)
	if err != nil {
		return goal, err
	}
	s.Quantile, err = nonzero("--quantile", p.Quantile)
	if err != nil {
		return goal, err
	}
	s.Groups, err = readGroups(p.Groups)
	if err != nil {
		return goal, err
	}
	s.Factors, err = readFactors(p.PenaltyFactors)
	if err != nil {
		return goal, err
	}
	s.Balanced = p.ClassWeight == "balanced"
	if !s.Balanced && p.ClassWeight != "" {
		s.ClassWeight, err = parseClassWeights(p.ClassWeight)
	}
	return job.Goal{Spec: s, L1: p.L1, L1Frac: p.L1Frac}, err
}

func parseClassWeights(text string) (map[string]float64, error) {
	weights := map[string]float64{}
	for entry := range strings.SplitSeq(text, ",") {
		cut := strings.LastIndexAny(entry, "=:")
		weight, err := strconv.ParseFloat(strings.TrimSpace(entry[cut+1:]), 64)
		if cut < 0 || err != nil {
			return nil, usage.Errorf("--class-weight: %q is not LABEL=WEIGHT; give balanced, or a list such as yes=3,no=1", entry)
		}
		label := strings.TrimSpace(entry[:cut])
		if _, twice := weights[label]; twice {
			return nil, usage.Errorf("--class-weight names label %q twice; remove one", label)
		}
		weights[label] = weight
	}
	return weights, nil
}

// Apply puts the limits in c.
func (l Limits) Apply(c *job.Config) (err error) {
	c.MaxTime, c.MaxEpochs = time.Duration(l.MaxTime), l.MaxEpochs
	c.Tol, err = nonzero("--tol", l.Tol)
	return err
}

// Config returns the job that the flags ask of a driver with that many shards,
// or refuses it. It reads no training data; input says how to read --validate.
func (f *Flags) Config(driver job.Driver, shards int, input data.Options) (c job.Config, err error) {
	c = job.Config{Method: f.Settings, Driver: driver, Shards: shards}
	c.Goal, err = f.Problem.Goal()
	if err != nil {
		return c, err
	}
	c.Path, c.PathRatio, c.Folds, c.OneSE, c.Seed = f.Path, f.PathRatio, f.CV, f.Select == "1se", f.Seed
	if err := f.Limits.Apply(&c); err != nil {
		return c, err
	}
	if f.Init != "" {
		c.Init, err = model.Load(f.Init)
		if err != nil {
			return c, err
		}
	}
	if f.Validate != "" {
		if _, err := os.Stat(f.Validate); err != nil {
			return c, usage.Errorf("--validate: %w; give a file of labelled rows", err)
		}
		input.RowWeights = "" // they are the training rows'
		c.Validation = func(schema data.Schema) (*data.Table, error) {
			return read.Reader{Options: input, Trained: &schema}.Read([]string{f.Validate})
		}
	}
	resolved, _, err := c.Resolve()
	if err == nil && f.PathOut != "" && resolved.Path == 0 {
		err = usage.Errorf("--path-out has no path to write; add --path N, --cv K or --validate FILE")
	}
	return c, err
}
