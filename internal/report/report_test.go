package report

import (
	"math"
	"strings"
	"testing"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/model"
	"github.com/spyglass/spyglass/internal/job"
	"github.com/spyglass/spyglass/internal/report/measure"
)

// runThrough returns a run that passes the distances, one in each period.
func runThrough(status engine.Status, period float64, distances ...float64) *measure.Run {
	run := &measure.Run{Status: status}
	for k, distance := range distances {
		n := float64(k + 1)
		run.Samples = append(run.Samples, measure.Sample{Spent: measure.Spent{Seconds: n * period, Bytes: 1500 * n, Epochs: n}, Distance: distance})
	}
	return run
}

func mixed() *Report {
	diverging := runThrough(engine.Diverged, 1, 0.5, 1e30, 1e300, math.Inf(1))
	return OfComparison(Origin{}, Comparison{
		Optimum: &job.Result{Model: new(model.Model)}, Accuracies: []float64{1e-2, 1e-4},
		Series: []measure.Series{
			{Label: "steady", Runs: []*measure.Run{runThrough(engine.Converged, 1, 0.5, 1e-3, 0), runThrough(engine.Converged, 2, 0.5, 1e-3, 0), diverging}},
			{Label: "slow", Runs: []*measure.Run{runThrough(engine.Limit, 0.25, 0.5, 2e-3)}},
			{Label: "wild", Runs: []*measure.Run{diverging, diverging, {Status: engine.Limit}}},
		},
	})
}

func TestTableHasMediansAndSaysWhatFellShort(t *testing.T) {
	const want = `method  accuracy  seeds  virtual time   bytes  epochs
steady      1e-2    2/3           4 s    3 kB       2
steady      1e-4    2/3           6 s  4.5 kB       3
slow        1e-2    1/1        500 ms    3 kB       2
slow        1e-4    0/1  not reached: stopped at 2.0e-03
wild        1e-2    0/3  not reached: 2 of 3 diverged
wild        1e-4    0/3  not reached: 2 of 3 diverged
`
	var got strings.Builder
	if err := mixed().WriteTable(&got); err != nil || got.String() != want {
		t.Errorf("got %v and\n%s", err, &got)
	}
}

func TestADivergingRunLeavesThePlotReadable(t *testing.T) {
	var page, picture strings.Builder
	if err := mixed().WritePage(&page); err != nil {
		t.Fatal(err)
	}
	if err := mixed().WritePlot(&picture); err != nil {
		t.Fatal(err)
	}
	svg := picture.String()
	if strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") || !strings.Contains(svg, ">1e-3<") || strings.Contains(svg, ">1e3<") {
		t.Errorf("the axis should run from 1e-4 to 50:\n%s", svg)
	}
	if !strings.Contains(page.String(), "<b>500 ms</b>") || !strings.Contains(page.String(), "4 s<small>from 2\u00a0s</small>") {
		t.Error("the page's table lacks its best figure or its open range")
	}
}
