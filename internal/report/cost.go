package report

import (
	"math"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/report/measure"
	"github.com/spyglass/spyglass/internal/report/plot"
	"github.com/spyglass/spyglass/internal/report/progress"
)

// cost says how to show a measure.Cost.
type cost struct {
	measure.Cost
	// name heads its column and names its plot's file; axis labels its axis.
	name, axis string
	// cell writes a figure to three digits, and tick a round one.
	cell, tick func(float64) string
}

// costs returns the costs that the report's runs have.
func (r *Report) costs() []cost {
	time := strings.ToLower(r.timeName())
	all := []cost{
		{measure.Time, time, time, progress.Duration, seconds},
		{measure.Bytes, "bytes", "traffic, both ways", bytes, bytes},
		{measure.Coordinates, "coordinates", "coordinates sent, both ways", quantity, quantity},
		{measure.Epochs, "epochs", "epochs", plot.Number, quantity},
		{measure.Subspaces, "subspaces", "subspaces explored", quantity, quantity},
	}
	// Few methods count subspaces, and one alone has nothing to be compared with.
	counting := slices.DeleteFunc(slices.Clone(r.series), func(t measure.Series) bool { return !t.HasCost(measure.Subspaces) })
	if len(counting) < min(2, len(r.series)) {
		all = all[:measure.Subspaces]
	}
	return slices.DeleteFunc(all, func(c cost) bool { return c.Cost != measure.Time && !r.hasCost(c.Cost) })
}

func bytes(v float64) string { return progress.Bytes(int64(math.Round(v))) }

func quantity(v float64) string {
	if v < 1000 {
		return plot.Number(v)
	}
	return progress.Quantity(int64(math.Round(v)))
}

// seconds writes a time in the largest unit in which it is at least 1, once rounded to three digits.
func seconds(v float64) string {
	switch {
	case v == 0:
		return "0"
	case v < 0.9995e-3:
		return plot.Number(v*1e6) + " µs"
	case v < 0.9995:
		return plot.Number(v*1e3) + " ms"
	}
	return plot.Number(v) + " s"
}
