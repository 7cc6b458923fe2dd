package train

import (
	"strings"
	"unicode"

	"github.com/alecthomas/kong"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/internal/report/compare"
)

// ParseEntry reads a method's name followed by any of its flags, each after a
// colon and without its dashes: reco-i-spy:explore=4700:inner=epochs:2:accelerate.
// A part that begins with a digit belongs to the value before it.
func ParseEntry(text string) (compare.Entry, error) {
	e := compare.Entry{Label: strings.TrimSpace(text)}
	parts := strings.Split(e.Label, ":")
	if _, err := methods.Named(parts[0]); err != nil {
		return e, e.WrapError(err)
	}
	args, given := []string{"--method=" + parts[0]}, map[string]bool{"method": true}
	for _, part := range parts[1:] {
		name, _, _ := strings.Cut(part, "=")
		last := &args[len(args)-1]
		switch {
		case name != "" && unicode.IsDigit(rune(name[0])) && len(args) > 1 && strings.Contains(*last, "="):
			*last += ":" + part
		case name == "" || !unicode.IsLetter(rune(name[0])):
			return e, e.WrapError(usage.Errorf("%q is not a setting; write NAME=VALUE, as in i-spy:pi=0.01", part))
		case given[name]:
			return e, e.WrapError(usage.Errorf("%s is set twice; list the method once for each value", name))
		default:
			args = append(args, "--"+part)
			given[name] = true
		}
	}
	var flags Method
	parser, err := kong.New(&flags, kong.NoDefaultHelp(), program.CheckValues)
	if err != nil {
		return e, err
	}
	if _, err := parser.Parse(args); err != nil {
		return e, e.WrapError(usage.Errorf("%w; a setting is one of the Method flags of spyglass sim --help, without its dashes", err))
	}
	e.Settings, err = flags.Settings(job.Config{})
	if err != nil {
		return e, e.WrapError(err)
	}
	return e, nil
}
