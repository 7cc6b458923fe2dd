// Package thesis reruns the experiments of Grishchenko, "Proximal optimization
// with automatic dimension reduction for large-scale learning", chapters 3 and
// 4. Each is a plain spyglass compare command, so that its page says how to repeat it.
package thesis

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/cli"
	"github.com/spyglass/spyglass/internal/cli/program"
	"github.com/spyglass/spyglass/internal/dev/reference"
	"github.com/spyglass/spyglass/internal/report/compare"
)

// jitter stands for the thesis's workers, which were equal cores of one machine.
const jitter = "lognormal:0.1"

// experiment is one or more comparisons, and what the thesis says that they show.
type experiment struct {
	name string
	// Its data is a file of the reference directory, or what spyglass gen makes with these flags.
	file, generated string
	// Each of variants, added to flags, makes one comparison.
	flags    string
	variants []string
	methods  []string
	claims   func([]outcome) []claim
}

// claim is a statement of the thesis, beside our figure.
type claim struct {
	figures, statement, ours string
	holds                    bool
}

type command struct {
	program.Flags
	Experiments []string `arg:"" optional:"" help:"Which to run, from ${names} (default: all)."`
	Out         string   `default:"thesis-pages" placeholder:"DIR" help:"Where to write the pages and the generated data (default: ${default})."`
}

// Main runs the program with the arguments after its name, and returns its exit status.
func Main(args []string, s program.Streams) int {
	const description = "Rerun the thesis's experiments on the data in $$SPYGLASS_DATA, and set each claim beside our figure."
	return program.Run("thesis", description, new(command), args, s, kong.Vars{"names": strings.Join(names(), ", ")})
}

func names() (all []string) {
	for _, e := range experiments() {
		all = append(all, e.name)
	}
	return all
}

// Run runs the experiments. A claim that does not hold is a finding, not a failure.
func (c *command) Run(s program.Streams) error {
	chosen, err := c.choose()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(c.Out, 0o777); err != nil {
		return usage.Errorf("--out: %w; give a directory that can be written", err)
	}
	for _, e := range chosen {
		outcomes, err := e.run(c.Out, s.Err)
		if err != nil {
			return err
		}
		for _, claim := range e.claims(outcomes) {
			agreement := "ours disagrees"
			if claim.holds {
				agreement = "ours agrees"
			}
			fmt.Fprintf(s.Out, "Figure %s: %s\n  thesis: %s\n  ours:   %s\n\n", claim.figures, agreement, claim.statement, claim.ours)
		}
	}
	return nil
}

// choose returns the experiments asked for, once it has seen that their data is there.
func (c *command) choose() ([]experiment, error) {
	for _, name := range c.Experiments {
		if !slices.Contains(names(), name) {
			return nil, usage.Errorf("unknown experiment %q; choose from %s", name, strings.Join(names(), ", "))
		}
	}
	chosen := slices.DeleteFunc(experiments(), func(e experiment) bool { return c.Experiments != nil && !slices.Contains(c.Experiments, e.name) })
	for _, e := range chosen {
		if _, err := os.Stat(filepath.Join(reference.Dir(), e.file)); err != nil && e.file != "" {
			return nil, usage.Errorf("%w; set SPYGLASS_DATA to the directory that holds %s", err, e.file)
		}
	}
	return chosen, nil
}

// run makes the experiment's comparisons, and leaves their pages in dir.
func (e experiment) run(dir string, log io.Writer) ([]outcome, error) {
	spyglass := func(out io.Writer, args ...[]string) error {
		if status := cli.Main(slices.Concat(args...), nil, out, log); status != 0 {
			return program.Exit{Status: status} // the command has printed its error
		}
		return nil
	}
	data := filepath.Join(reference.Dir(), e.file)
	if e.file == "" {
		data = filepath.Join(dir, e.name+".svm")
		if err := spyglass(io.Discard, []string{"gen", "--out", data}, strings.Fields(e.generated)); err != nil {
			return nil, err
		}
	}
	outcomes := make([]outcome, max(len(e.variants), 1))
	for k := range outcomes {
		page, flags := e.name, e.flags
		if e.variants != nil {
			page = fmt.Sprintf("%s-%d", e.name, k+1)
			flags += " " + e.variants[k]
		}
		page = filepath.Join(dir, page+".html")
		fmt.Fprintln(log, "making", page)
		var printed bytes.Buffer
		rest := []string{"--methods", strings.Join(e.methods, ","), "--delay", jitter, "--report", page, "--json", "--quiet"}
		if err := spyglass(&printed, []string{"compare", data}, strings.Fields(flags), rest); err != nil {
			return nil, err
		}
		if err := json.Unmarshal(printed.Bytes(), (*compare.Summary)(&outcomes[k])); err != nil {
			return nil, err
		}
	}
	return outcomes, nil
}
