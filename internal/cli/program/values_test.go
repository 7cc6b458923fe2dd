package program_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/cli"
	"github.com/spyglass/spyglass/internal/cli/node"
	"github.com/spyglass/spyglass/internal/cli/program"
)

// run runs a command of spyglass, or the master or the worker.
func run(line string) (status int, output string) {
	var out strings.Builder
	args, s := strings.Fields(line), program.Streams{Out: &out, Err: &out}
	switch args[0] {
	case "master":
		status = node.Master(args[1:], s)
	case "worker":
		status = node.Worker(args[1:], s)
	default:
		status = cli.Main(args, nil, &out, &out)
	}
	return status, out.String()
}

func TestEveryFlagThatLacksItsValueSaysSo(t *testing.T) {
	t.Chdir(t.TempDir())
	for command := range strings.FieldsSeq("fit sim compare predict inspect export split gen keygen master worker") {
		_, help := run(command + " --help")
		flags := regexp.MustCompile(`(?m)^ {2,6}(--[a-z0-9-]+)=`).FindAllStringSubmatch(help, -1)
		if len(flags) == 0 {
			t.Errorf("%s: no flags in %s", command, help)
		}
		for _, flag := range flags {
			for _, next := range []string{"", "--version"} {
				line := command + " " + flag[1] + " " + next
				if status, out := run(line); status != 2 || !strings.Contains(out, flag[1]+": the value is missing") {
					t.Errorf("%s: status %d: %.200s", line, status, out)
				}
			}
		}
	}
}

func TestAMalformedValueIsExplained(t *testing.T) {
	t.Setenv("SPYGLASS_THREADS", "many")
	for line, want := range map[string]string{
		"fit --cv":                          "--cv: the value is missing; give a whole number",
		"fit --cv train.svm":                `--cv: "train.svm" is not valid; give a whole number`,
		"fit x --cv 99999999999999999999":   "--cv: 99999999999999999999 is too large",
		"fit x --l1 0,1":                    `--l1: "0,1" is not valid; give a number, such as 0.5`,
		"fit x --l1 1e999":                  "--l1: 1e999 is too large",
		"fit x --seed -1":                   `--seed: "-1" is not valid; give a whole number with no sign`,
		"fit x --quiet=maybe":               `--quiet: "maybe" is not valid; give true or false`,
		"fit x --select worst":              `--select: "worst" is not one of the choices; give best or 1se`,
		"fit x --max-time soon":             `--max-time: "soon" is not a time`,
		"fit x --quantile 0":                "--quantile: it cannot be 0",
		"fit x --out --l1=1":                "--out: the value is missing before --l1; give it as --out=FILE",
		"compare --methods i-spy:pi":        "--pi: the value is missing; give a number",
		"worker --data x":                   `--threads: "many" is not valid; give a whole number, such as 5 (from envar SPYGLASS_THREADS`,
		"master --shards=0100001":           "--shards is 100001", // not octal
		"fit x --l1 -1":                     "--l1 is -1",
		"fit x --target --a --ignore=--out": "x: no such file", // values may begin with dashes
	} {
		if status, out := run(line); status != 2 || !strings.Contains(out, want) {
			t.Errorf("%s: got status %d and %.200q, want 2 and %q", line, status, out, want)
		}
	}
}
