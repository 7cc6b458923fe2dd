package program_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/cli"
	"github.com/spyglass/spyglass/internal/cli/node"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/dev/reference"
)

func TestMessagesAreRewrittenWithFlags(t *testing.T) {
	for message, want := range map[string]string{
		"Options.HuberDelta has no effect; add Options.Loss=huber":   "--huber-delta has no effect; add --loss huber",
		"give Options.L1 or Options.L1Frac (not Options.Validation)": "give --l1 or --l1-frac (not --validate)",
		"Options.CV is 1; see Lists.Factors, Input.Format=csv":       "--cv is 1; see --penalty-factors, --input-format csv",
		`column "the \" Input.Target" is text; use Input.Ignore`:     `column "the \" Input.Target" is text; use --ignore`,
		"data/Input.Target.csv:3: bad; MyOptions.L1":                 "data/Input.Target.csv:3: bad; MyOptions.L1",
	} {
		if got := program.InFlags(message); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestEveryOptionThatAMessageNamesIsAFlagWithHelp(t *testing.T) {
	var help strings.Builder
	s := program.Streams{Out: &help, Err: &help}
	cli.Main([]string{"sim", "--help"}, nil, &help, &help)
	node.Master([]string{"--help"}, s)
	node.Worker([]string{"--help"}, s)
	for _, name := range reference.OptionsInMessages(t) {
		// Only a Go program can give settings as a value.
		if flag := program.InFlags(name); name != "Options.Settings" && !regexp.MustCompile(`(?m)^ +`+flag+`(=\S+)?\s+[^-\s]`).MatchString(help.String()) {
			t.Errorf("%s becomes %s, which --help does not describe", name, flag)
		}
	}
	if bare := regexp.MustCompile(`(?m)^ +--\S+ *\n( {1,6}--|$)`).FindAllString(help.String(), -1); bare != nil {
		t.Errorf("these flags have no help: %q", bare)
	}
}
