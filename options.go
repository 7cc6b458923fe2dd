package spyglass

import (
	"reflect"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
)

// Options say what to train, and how. The zero value is l1-penalised logistic
// regression with an intercept. Each field means what the flag of the same name does.
type Options struct {
	// Loss is logistic, squared, squared-hinge, huber, multinomial, hinge or quantile.
	Loss string
	// HuberDelta is the residual beyond which the huber loss is linear; zero means 1.
	HuberDelta float64
	// Quantile is the level of the quantile loss; zero means 0.5.
	Quantile float64
	// Penalty is l1, group or tv.
	Penalty string
	// GroupSize makes every so many consecutive features a group.
	GroupSize int
	// L1 is the penalty's weight, and L1Frac the same as a fraction of the smallest
	// that gives all zeros. With neither, L1Frac is 0.05. On a path, either gives the last value.
	L1, L1Frac  *float64
	L2          float64
	NonNegative bool
	NoIntercept bool
	// Standardize penalises the coefficients of the features scaled to unit variance.
	Standardize bool
	// Balanced gives every class the same total weight.
	Balanced bool
	// CV, if not zero, chooses L1 by cross-validation with that many folds.
	CV int

	// Method names a method, to be run with its default settings. With neither it
	// nor Settings, the one that suits the problem is used.
	Method string
	// Tol is the duality gap, over the objective, at which to stop; zero means 1e-4.
	Tol float64
	// MaxTime and MaxEpochs, unless zero, stop the run with the best model so far.
	MaxTime   time.Duration
	MaxEpochs int
	// Seed decides the folds, the masks, and the simulated delays and faults.
	Seed uint64
	// Workers is the number of shards; zero means one for each core in Train, and 8 in Simulate.
	Workers int
	// Init is a model to start from.
	Init *Model

	// Features is the number of features; zero means up to the largest index in the data.
	Features int
	// Lists holds groups, penalty factors and class weights.
	Lists *Lists

	// Path solves for that many values of L1, falling evenly on a log scale from the
	// smallest that gives all zeros. With CV or Validation, zero means 20.
	Path int
	// PathRatio is the path's last L1 over its first; zero means 0.001.
	PathRatio float64
	// Validation chooses L1 by the loss on these rows.
	Validation *Data
	// OneSE chooses the largest L1 whose score is within a standard error of the best.
	OneSE bool

	// Settings is a method with its settings, such as spy.QN{Patience: 4} or dave.PG{Repeats: 2}.
	Settings Settings
	// Callbacks hear how the run goes.
	Callbacks *Callbacks
}

// Lists holds the options that are lists. They are apart so that Options can be
// compared with ==. A feature is named by its index, or by its name in a table;
// the name of a text column stands for all its categories.
type Lists struct {
	// Groups lists the features of each group, for the group penalty. A feature in
	// none is a group of its own.
	Groups [][]string
	// Factors multiplies L1 for the features named. Zero leaves one without that penalty, and +Inf leaves it out.
	Factors map[string]float64
	// ClassWeight multiplies the weights of the rows with the labels named.
	ClassWeight map[string]float64
}

// config returns the job that the options ask of the driver, or refuses it.
func (o Options) config(driver job.Driver) (job.Config, error) {
	c := job.Config{Method: o.Settings, Tol: o.Tol, MaxTime: o.MaxTime, MaxEpochs: o.MaxEpochs, Shards: o.Workers, Driver: driver}
	c.Goal = job.Goal{L1: o.L1, L1Frac: o.L1Frac, Path: o.Path, PathRatio: o.PathRatio, Folds: o.CV, OneSE: o.OneSE, Seed: o.Seed}
	copyFields(&c.Spec, &o)
	if o.Lists != nil {
		copyFields(&c.Spec, o.Lists)
	}
	if o.Init != nil {
		c.Init = &o.Init.model
	}
	if o.Callbacks != nil {
		c.Observe = o.Callbacks.observe
	}
	if o.Validation != nil {
		c.Validation = func(data.Schema) (*data.Table, error) { return o.Validation.table, o.Validation.check() }
	}
	if o.Method != "" {
		named, err := methods.Named(o.Method)
		if err != nil {
			return c, err
		}
		if o.Settings == nil {
			c.Method = named
		} else if given := methods.Of(o.Settings).Name; given != o.Method {
			return c, usage.Errorf("Options.Method is %s, but Options.Settings are those of %s; give one of them", o.Method, given)
		}
	}
	_, _, err := c.Resolve()
	return c, err
}

// copyFields sets each field of the struct to from the field of the same name in
// from, if there is one. So an option needs no code here to reach the core.
func copyFields[To, From any](to *To, from *From) {
	for field, value := range reflect.ValueOf(to).Elem().Fields() {
		if given := reflect.ValueOf(from).Elem().FieldByName(field.Name); given.IsValid() {
			value.Set(given)
		}
	}
}
