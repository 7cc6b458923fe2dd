package train

import (
	"reflect"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
)

// Method holds the flags that name a method and tune it. Each but the first sets
// the field of the same name in that method's settings.
type Method struct {
	Name        string   `name:"method" group:"Method" placeholder:"NAME" help:"The method; see docs/methods.md (default: qn-spy, or one that suits the loss and penalty)."`
	Patience    *float64 `group:"Method" placeholder:"F" help:"qn-spy: a round waits at most F times the median turnaround; inf waits for every worker (default: 2; inf in fit)."`
	Repeats     *int     `group:"Method" placeholder:"P" help:"dave-pg: local steps for each exchange; above 1 it is DAve-RPG (default: 1)."`
	Pi          *float64 `group:"Method" placeholder:"P" help:"u-spy, i-spy, s-spy, is-spy: the probability that a mask explores a coordinate (default: 0.1)."`
	Explore     *float64 `group:"Method" placeholder:"C" help:"reco-i-spy: how many coordinates outside the support a mask takes, on average (default: a tenth of all)."`
	Inner       string   `group:"Method" placeholder:"RULE" help:"reco-i-spy: when the centre moves: epochs:N, c1, c2 or c3 (default: epochs:1)."`
	WarmStart   bool     `group:"Method" help:"reco-i-spy: run dave-pg until the support's size stops changing."`
	Accelerate  bool     `group:"Method" help:"reco-i-spy: extrapolate the centres."`
	NoSafeguard bool     `group:"Method" help:"i-spy, reco-i-spy: end a diverging run, instead of going back to its best point and exploring more."`
	Order       string   `group:"Method" placeholder:"ORDER" help:"cd: the order of the updates: cyclic, shuffled, random or kink-half (default: shuffled)."`
	Sample      *float64 `group:"Method" placeholder:"F" help:"rpsd, arpsd: the fraction of the subspaces drawn in an iteration (default: 0.1)."`
	Sampling    string   `group:"Method" placeholder:"RULE" help:"rpsd, arpsd: draw a fixed number of subspaces, or each one independently: fixed or independent (default: fixed)."`
}

// Settings returns the settings that the flags give for the job, or nil if there are no flags.
func (m Method) Settings(c job.Config) (engine.Settings, error) {
	if m == (Method{}) {
		return nil, nil
	}
	defaults, err := m.defaults(c)
	if err != nil {
		return nil, err
	}
	settings := reflect.New(reflect.TypeOf(defaults)).Elem()
	for field, value := range reflect.ValueOf(m).Fields() {
		if field.Name == "Name" || value.IsZero() {
			continue
		}
		flag, target := "--"+program.FlagName(field.Name), settings.FieldByName(field.Name)
		value = reflect.Indirect(value)
		switch {
		case !target.IsValid():
			return nil, usage.Errorf("%s has no effect on %s; drop it, or use --method %s", flag, methods.Of(defaults).Name, firstWith(field.Name))
		case value.IsZero():
			return nil, usage.Errorf("%s is 0; give a number above zero", flag)
		}
		target.Set(value.Convert(target.Type()))
	}
	return settings.Interface().(engine.Settings), nil
}

// defaults returns the default settings of the method named, or else of the one that suits the job.
func (m Method) defaults(c job.Config) (engine.Settings, error) {
	if m.Name != "" {
		return methods.Named(m.Name)
	}
	spec := c.Spec.WithDefaults()
	if err := spec.Check(); err != nil {
		return nil, err
	}
	return methods.Suited(spec, c.OneMachine()), nil
}

// firstWith returns the name of the first method that has the setting.
func firstWith(setting string) string {
	for _, s := range methods.All {
		if _, ok := reflect.TypeOf(s).FieldByName(setting); ok {
			return methods.Of(s).Name
		}
	}
	return ""
}
