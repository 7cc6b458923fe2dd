// Package report shows runs as one page that needs no other file and no
// network, and gives its table, plots and data separately too.
package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/report/measure"
	"github.com/spyglass/spyglass/internal/report/progress"
)

// Report is a comparison of methods, or one training run.
type Report struct {
	title string
	// command reproduces it, as a shell takes it; version is the program's.
	command, version string
	facts            []Fact
	notes            []string
	trials           []measure.Trial
	accuracies       []float64
	// result is the run's, or in a comparison the optimum's.
	result   *job.Result
	compared bool
	virtual  bool
}

// Fact is a line of a page's heading.
type Fact struct{ Name, Value string }

// Origin says what made a report.
type Origin struct{ Command, Version string }

// Comparison is what a report of several methods is made from.
type Comparison struct {
	// Data names the data, and Facts describe it and the simulated cluster.
	Data       string
	Facts      []Fact
	Optimum    *job.Result
	Accuracies []float64
	Trials     []measure.Trial
	Notes      []string
}

// OfComparison returns the report of a comparison.
func OfComparison(origin Origin, c Comparison) *Report {
	return &Report{
		title:   fmt.Sprintf("%s on %s", progress.Count(len(c.Trials), "method"), output.Printable(c.Data)),
		command: origin.Command, version: origin.Version, notes: slices.Concat(c.Notes, remarks(c.Trials)),
		facts:  slices.Concat(c.Facts, describe(c.Optimum, "Optimum")),
		trials: c.Trials, accuracies: c.Accuracies, result: c.Optimum, compared: true, virtual: true,
	}
}

// remarks returns what each trial's first run with anything to say said.
func remarks(trials []measure.Trial) (notes []string) {
	for _, t := range trials {
		if k := slices.IndexFunc(t.Runs, func(r *measure.Run) bool { return len(r.Notes) > 0 }); k >= 0 {
			notes = append(notes, fmt.Sprintf("%s, seed %d: %s", t.Label, t.Runs[k].Seed, strings.Join(t.Runs[k].Notes, "; ")))
		}
	}
	return notes
}

// OfRun returns the report of one training run, which measure.Certified recorded.
func OfRun(origin Origin, result *job.Result, run *measure.Run) *Report {
	r := &Report{
		title:   fmt.Sprintf("%s on %s", result.Method, progress.Count(result.Workers, "worker")),
		command: origin.Command, version: origin.Version, notes: run.Notes,
		trials: []measure.Trial{{Label: result.Method, Runs: []*measure.Run{run}}},
		result: result, virtual: result.VirtualSeconds > 0,
	}
	if len(result.Path) == 0 && len(run.Samples) > 0 {
		r.accuracies = measure.Accuracies(max(run.Nearest(), finestShown))
		r.accuracies = r.accuracies[:len(r.accuracies)-1]
	}
	r.facts = slices.Concat([]Fact{{"Status", string(result.Status)}}, describe(result, "Objective"), []Fact{
		{r.timeName(), progress.Duration(cmp.Or(result.VirtualSeconds, result.Seconds))},
		{"Epochs", strconv.Itoa(result.Epochs)},
	})
	if r.counts(measure.Coordinates) {
		r.facts = append(r.facts, Fact{"Traffic", progress.Traffic(result.Counters)})
	}
	return r
}

// finestShown is below any distance that rounding lets a certificate prove.
const finestShown = 1e-15

func describe(result *job.Result, objective string) []Fact {
	m := result.Model
	if m == nil {
		return []Fact{{"Model", "none: the run ended before its first certificate"}}
	}
	problem := fmt.Sprintf("%s loss, %s penalty", m.Loss, m.Penalty)
	if m.Standardize {
		problem += ", standardised"
	}
	if !m.Intercept {
		problem += ", no intercept"
	}
	proof := fmt.Sprintf("gap %.1e", result.Gap)
	if result.Criterion != "gap" {
		proof = "no duality gap"
	}
	return []Fact{
		{"Problem", problem},
		{"Penalty", fmt.Sprintf("l1 %.4g, l2 %.4g", m.L1, m.L2)},
		{objective, fmt.Sprintf("%.9g (%s)", result.Objective, proof)},
		{"Non-zeros", strconv.Itoa(result.Nonzeros)},
	}
}

func (r *Report) timeName() string {
	if r.virtual {
		return "Virtual time"
	}
	return "Time"
}

// counts reports whether any trial has spent any of that cost.
func (r *Report) counts(c measure.Cost) bool {
	return slices.ContainsFunc(r.trials, func(t measure.Trial) bool { return t.Counts(c) })
}

// seeded reports whether any trial has more than one run.
func (r *Report) seeded() bool {
	return slices.ContainsFunc(r.trials, func(t measure.Trial) bool { return len(t.Runs) > 1 })
}
