package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spyglass/spyglass/internal/report/measure"
	"github.com/spyglass/spyglass/internal/report/plot"
)

const (
	// maxShownGrowth is how many times its starting value a distance may reach before it
	// leaves the plot. Otherwise a diverging run would flatten all the other lines.
	maxShownGrowth = 100
	// Larger distances are clamped to clampFactor times the top of the axis, so that their line still leaves the frame.
	clampFactor = 10
	// The axis of the support is logarithmic if any run has over logSupportFactor times the optimum's non-zeros.
	logSupportFactor = 10
	// An axis of delays starts no lower than the median over minDelayDivisor.
	minDelayDivisor = 20
)

// chartAgainst plots a figure against the cost, with a line for every series that has that cost.
func (r *Report) chartAgainst(c cost, figure func(measure.Sample) float64) plot.Chart {
	// One solve spans orders of magnitude; the solves of a path are alike in size.
	chart := plot.Chart{X: plot.Axis{Label: c.axis, Log: len(r.result.Path) == 0, FromZero: true, Format: c.tick}}
	for k, series := range r.series {
		if !series.HasCost(c.Cost) {
			continue
		}
		line := plot.Line{Label: series.Label, Style: plot.Style(k)}
		for _, point := range series.Curve(c.Cost, figure) {
			if point.Running {
				line.Points = append(line.Points, plot.Point{X: point.At, Y: point.Median})
			}
			line.Low = append(line.Low, plot.Point{X: point.At, Y: point.Low})
			line.High = append(line.High, plot.Point{X: point.At, Y: point.High})
		}
		chart.Lines = append(chart.Lines, line)
	}
	if chart.X.Log {
		chart.X.Min = r.logAxisStart(c.Cost)
	}
	return chart
}

// logAxisStart returns where a log axis of that cost begins: a little before any run
// first moves, since the orders of magnitude before that hold only set-up.
func (r *Report) logAxisStart(c measure.Cost) float64 {
	var firsts, moves []float64
	for _, series := range r.series {
		for _, run := range series.Runs {
			if k := slices.IndexFunc(run.Samples, func(s measure.Sample) bool { return s.Of(c) > 0 }); k >= 0 {
				firsts = append(firsts, run.Samples[k].Of(c))
				moves = append(moves, run.Samples[min(max(k, 1), len(run.Samples)-1)].Of(c))
			}
		}
	}
	if firsts == nil {
		return 0
	}
	return max(slices.Min(firsts), slices.Min(moves)/2)
}

// distanceChart draws the distance to the optimum against a cost.
func (r *Report) distanceChart(c cost) plot.Chart {
	y := plot.Axis{Label: "relative distance to the optimum", Log: true, Format: plot.Exponent}
	what := "Distance"
	floor := minShownDistance
	var start, worst float64
	switch {
	case r.compared:
		// A line meets the axis at the cost that the table gives, however far its last step went.
		y.Min = r.accuracies[len(r.accuracies)-1]
		floor = y.Min
	case r.result.Criterion == "gap":
		y.Label = "relative distance, at most"
	default:
		what = "Gradient"
		y.Label = "relative size of the gradient"
	}
	for _, series := range r.series {
		for _, run := range series.Runs {
			for k, s := range run.Samples {
				worst = max(worst, s.Distance)
				if k == 0 || !r.compared {
					start = max(start, s.Distance)
				}
			}
		}
	}
	limit := math.MaxFloat64
	if start > 0 && worst > maxShownGrowth*start {
		y.Max = maxShownGrowth * start
		limit = clampFactor * maxShownGrowth * start
	}
	chart := r.chartAgainst(c, func(s measure.Sample) float64 { return max(floor, min(s.Distance, limit)) })
	chart.Title = what + " against " + c.name
	chart.Y = y
	return chart
}

// supportChart draws the number of non-zeros against a cost.
func (r *Report) supportChart(c cost) plot.Chart {
	chart := r.chartAgainst(c, func(s measure.Sample) float64 { return float64(s.Nonzeros) })
	chart.Title = "Support against " + c.name
	chart.Y = plot.Axis{Label: "non-zero coefficients", FromZero: true, Format: quantity}
	if !r.compared {
		return chart
	}
	final := float64(r.result.Nonzeros)
	chart.YMark = &plot.Mark{At: final, Label: fmt.Sprintf("optimum: %d", r.result.Nonzeros)}
	for _, l := range chart.Lines {
		chart.Y.Log = chart.Y.Log || slices.ContainsFunc(l.High, func(p plot.Point) bool { return p.Y > logSupportFactor*max(final, 1) })
	}
	return chart
}

// tailChart draws how one of the runs' histograms falls off.
func (r *Report) tailChart(title string, x plot.Axis, of func(*measure.Run) measure.Histogram) plot.Chart {
	x.Log = true
	var starts []float64
	chart := plot.Chart{Title: title, X: x, Y: plot.Axis{Label: "share of replies at least this late", Log: true, Max: 1}}
	for k, series := range r.series {
		line := plot.Line{Label: series.Label, Style: plot.Style(k)}
		values, shares := series.Pooled(of).Tail()
		for n, value := range values {
			if n > 0 {
				line.Points = append(line.Points, plot.Point{X: values[n-1], Y: shares[n]})
			}
			line.Points = append(line.Points, plot.Point{X: value, Y: shares[n]})
		}
		if len(values) > 0 {
			// A reply that follows another at once is no delay, and would stretch the axis by decades.
			median := values[len(values)-1]
			if n := slices.IndexFunc(shares, func(share float64) bool { return share < 0.5 }); n > 0 {
				median = values[n-1]
			}
			chart.Lines = append(chart.Lines, line)
			starts = append(starts, max(values[0], median/minDelayDivisor))
		}
	}
	if starts != nil {
		chart.X.Min = slices.Min(starts)
	}
	return chart
}

// timeline draws the first run of the k-th series.
func (r *Report) timeline(k int) plot.Timeline {
	run := r.series[k].Runs[0]
	t := plot.Timeline{Title: r.series[k].Label, Style: plot.Style(k)}
	t.Time = plot.Axis{Label: strings.ToLower(r.timeName()) + " since the first message", Max: run.Window, Format: seconds}
	for worker, activity := range run.Activity {
		drawn := plot.Row{Label: strconv.Itoa(worker), Busy: activity.Busy}
		for _, span := range activity.Spans {
			drawn.Bars = append(drawn.Bars, plot.Bar(span))
		}
		t.Rows = append(t.Rows, drawn)
	}
	return t
}

// WritePlot writes one SVG picture: the distance against time and, beside it,
// against the next cost that the runs have, which on a network is bytes.
func (r *Report) WritePlot(w io.Writer) error {
	var charts []plot.Chart
	for _, c := range r.costs() {
		if len(charts) < 2 {
			charts = append(charts, r.distanceChart(c))
		}
	}
	_, err := io.WriteString(w, plot.SVG(charts...))
	return err
}
