package methods

import (
	"cmp"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// Settings names a method and holds the settings of all methods. Zero values
// mean the defaults. Commands embed it as their flags.
type Settings struct {
	Name     string   `json:"method" name:"method" group:"Method" placeholder:"NAME" help:"The method; see docs/methods.md (default: qn-spy, or one that suits the loss and penalty)."`
	Patience *float64 `json:"-" group:"Method" placeholder:"F" help:"qn-spy: a round waits at most F times the median turnaround; inf waits for every worker (default: 2; inf in fit)."`

	FixedStep     `embed:"" json:"-"`
	LocalSettings `embed:""`
}

// given returns the flags that are set, so that one the method ignores can be refused.
func (s Settings) given() []string {
	flags := s.FixedStep.given()
	for flag, set := range map[string]bool{
		"--patience": s.Patience != nil,
		"--order":    s.Order != "",
		"--sample":   s.Sample != nil,
		"--sampling": s.Sampling != "",
	} {
		if set {
			flags = append(flags, flag)
		}
	}
	return flags
}

// checkValues refuses settings that are out of range.
func (s Settings) checkValues() error {
	if s.Patience != nil && !(*s.Patience > 0) {
		return usage.Errorf("--patience is %v; give a number above zero, or inf", *s.Patience)
	}
	return cmp.Or(s.FixedStep.check(), s.LocalSettings.check())
}
