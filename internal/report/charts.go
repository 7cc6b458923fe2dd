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

// worstShown is how many times its start a distance may grow before it leaves the plot.
const worstShown = 100

// against draws a figure of every trial that has the cost.
func (r *Report) against(c cost, figure func(measure.Sample) float64) plot.Chart {
	// One solve spans orders of magnitude; the solves of a path are alike in size.
	chart := plot.Chart{X: plot.Axis{Label: c.axis, Log: len(r.result.Path) == 0, FromZero: true, Format: c.tick}}
	for k, trial := range r.trials {
		if !trial.Counts(c.Cost) {
			continue
		}
		line := plot.Line{Label: trial.Label, Style: plot.Style(k)}
		for _, step := range trial.Curve(c.Cost, figure) {
			if step.Going {
				line.Points = append(line.Points, plot.Point{X: step.At, Y: step.Median})
			}
			line.Low, line.High = append(line.Low, plot.Point{X: step.At, Y: step.Low}), append(line.High, plot.Point{X: step.At, Y: step.High})
		}
		chart.Lines = append(chart.Lines, line)
	}
	if chart.X.Log {
		chart.X.Min = r.onset(c.Cost)
	}
	return chart
}

// onset returns where a log axis of that cost begins: a little before any run
// first moves, since the orders of magnitude before that hold only set-up.
func (r *Report) onset(c measure.Cost) float64 {
	var firsts, moves []float64
	for _, trial := range r.trials {
		for _, run := range trial.Runs {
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
	what, floor, start, worst := "Distance", finestShown, 0.0, 0.0
	switch {
	case r.compared:
		// A line meets the axis at the cost that the table gives, however far its last step went.
		y.Min = r.accuracies[len(r.accuracies)-1]
		floor = y.Min
	case r.result.Criterion == "gap":
		y.Label = "relative distance, at most"
	default:
		what, y.Label = "Gradient", "relative size of the gradient"
	}
	for _, trial := range r.trials {
		for _, run := range trial.Runs {
			for k, s := range run.Samples {
				worst = max(worst, s.Distance)
				if k == 0 || !r.compared {
					start = max(start, s.Distance)
				}
			}
		}
	}
	ceiling := math.MaxFloat64
	if start > 0 && worst > worstShown*start {
		y.Max, ceiling = worstShown*start, 10*worstShown*start
	}
	chart := r.against(c, func(s measure.Sample) float64 { return max(floor, min(s.Distance, ceiling)) })
	chart.Title, chart.Y = what+" against "+c.name, y
	return chart
}

// supportChart draws the number of non-zeros against a cost.
func (r *Report) supportChart(c cost) plot.Chart {
	chart := r.against(c, func(s measure.Sample) float64 { return float64(s.Nonzeros) })
	chart.Title, chart.Y = "Support against "+c.name, plot.Axis{Label: "non-zero coefficients", FromZero: true, Format: quantity}
	if !r.compared {
		return chart
	}
	final := float64(r.result.Nonzeros)
	chart.YMark = &plot.Mark{At: final, Label: fmt.Sprintf("optimum: %d", r.result.Nonzeros)}
	for _, l := range chart.Lines {
		chart.Y.Log = chart.Y.Log || slices.ContainsFunc(l.High, func(p plot.Point) bool { return p.Y > 10*max(final, 1) })
	}
	return chart
}

// tailChart draws how one of the runs' histograms falls off.
func (r *Report) tailChart(title string, x plot.Axis, of func(*measure.Run) measure.Histogram) plot.Chart {
	x.Log = true
	var starts []float64
	chart := plot.Chart{Title: title, X: x, Y: plot.Axis{Label: "share of replies at least this late", Log: true, Max: 1}}
	for k, trial := range r.trials {
		line := plot.Line{Label: trial.Label, Style: plot.Style(k)}
		values, shares := trial.Pooled(of).Tail()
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
			chart.Lines, starts = append(chart.Lines, line), append(starts, max(values[0], median/20))
		}
	}
	if starts != nil {
		chart.X.Min = slices.Min(starts)
	}
	return chart
}

// timeline draws the first run of the k-th trial.
func (r *Report) timeline(k int) plot.Timeline {
	run := r.trials[k].Runs[0]
	t := plot.Timeline{Title: r.trials[k].Label, Style: plot.Style(k)}
	t.Time = plot.Axis{Label: strings.ToLower(r.timeName()) + " since the first message", Max: run.Window, Format: seconds}
	for worker, lane := range run.Lanes {
		drawn := plot.Lane{Label: strconv.Itoa(worker), Busy: lane.Busy}
		for _, turn := range lane.Turns {
			drawn.Bars = append(drawn.Bars, plot.Bar(turn))
		}
		t.Lanes = append(t.Lanes, drawn)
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
