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
	series           []measure.Series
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
	Series     []measure.Series
	Notes      []string
}

// OfComparison returns the report of a comparison.
func OfComparison(origin Origin, c Comparison) *Report {
	return &Report{
		title:   fmt.Sprintf("%s on %s", progress.Count(len(c.Series), "method"), output.Printable(c.Data)),
		command: origin.Command, version: origin.Version, notes: slices.Concat(c.Notes, firstNotes(c.Series)),
		facts:  slices.Concat(c.Facts, describe(c.Optimum, "Optimum")),
		series: c.Series, accuracies: c.Accuracies, result: c.Optimum, compared: true, virtual: true,
	}
}

// firstNotes returns, for each series, the notes of its first run that has any.
func firstNotes(seriess []measure.Series) (notes []string) {
	for _, t := range seriess {
		if k := slices.IndexFunc(t.Runs, func(r *measure.Run) bool { return len(r.Notes) > 0 }); k >= 0 {
			notes = append(notes, fmt.Sprintf("%s, seed %d: %s", t.Label, t.Runs[k].Seed, strings.Join(t.Runs[k].Notes, "; ")))
		}
	}
	return notes
}

// OfRun returns the report of one training run, which a measure.CertificateRecorder recorded.
func OfRun(origin Origin, result *job.Result, run *measure.Run) *Report {
	r := &Report{
		title:   fmt.Sprintf("%s on %s", result.Method, progress.Count(result.Workers, "worker")),
		command: origin.Command, version: origin.Version, notes: run.Notes,
		series: []measure.Series{{Label: result.Method, Runs: []*measure.Run{run}}},
		result: result, virtual: result.VirtualSeconds > 0,
	}
	if len(result.Path) == 0 && len(run.Samples) > 0 {
		r.accuracies = measure.Accuracies(max(run.MinDistance(), minShownDistance))
		r.accuracies = r.accuracies[:len(r.accuracies)-1]
	}
	r.facts = slices.Concat([]Fact{{"Status", string(result.Status)}}, describe(result, "Objective"), []Fact{
		{r.timeName(), progress.Duration(cmp.Or(result.VirtualSeconds, result.Seconds))},
		{"Epochs", strconv.Itoa(result.Epochs)},
	})
	if r.hasCost(measure.Coordinates) {
		r.facts = append(r.facts, Fact{"Traffic", progress.Traffic(result.Counters)})
	}
	return r
}

// minShownDistance is below any distance that rounding lets a certificate prove.
const minShownDistance = 1e-15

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

// hasCost reports whether any series has spent any of that cost.
func (r *Report) hasCost(c measure.Cost) bool {
	return slices.ContainsFunc(r.series, func(t measure.Series) bool { return t.HasCost(c) })
}

// hasManySeeds reports whether any series has more than one run.
func (r *Report) hasManySeeds() bool {
	return slices.ContainsFunc(r.series, func(t measure.Series) bool { return len(t.Runs) > 1 })
}
