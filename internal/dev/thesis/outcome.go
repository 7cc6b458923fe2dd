package thesis

import (
	"fmt"
	"math"
	"strings"

	"github.com/spyglass/spyglass/internal/report/compare"
	"github.com/spyglass/spyglass/internal/report/measure"
	"github.com/spyglass/spyglass/internal/report/progress"
)

// outcome is one comparison. A method is identified by its index in experiment.methods.
type outcome compare.Summary

// cost returns what a method spent to reach the finest accuracy: the median
// over the seeds, or +Inf unless most reached it.
func (o outcome) cost(method int, c measure.Cost) float64 {
	return o.costAt(method, c, len(o.Accuracies)-1)
}

func (o outcome) costAt(method int, c measure.Cost, level int) float64 {
	var costs []float64
	for _, run := range o.Methods[method].Runs {
		costs = append(costs, math.Inf(1))
		if level < len(run.Reached) {
			costs[len(costs)-1] = run.Reached[level].Of(c)
		}
	}
	return measure.SpreadOf(costs).Median
}

// failures counts a method's runs that did not reach the finest accuracy.
func (o outcome) failures(method int) int {
	count := 0
	for _, run := range o.Methods[method].Runs {
		if len(run.Reached) < len(o.Accuracies) {
			count++
		}
	}
	return count
}

// rises reports whether the cost grows from each of the methods to the next.
// Only the last may fall short of the accuracy, since two that do cannot be ranked.
func (o outcome) rises(c measure.Cost, methods ...int) bool {
	for k, method := range methods[1:] {
		if !(o.cost(methods[k], c) < o.cost(method, c)) {
			return false
		}
	}
	return true
}

// list writes the cost of each of the methods, under the names given, which are separated by commas.
func (o outcome) list(c measure.Cost, names string, methods ...int) string {
	var figures []string
	for k, name := range strings.Split(names, ", ") {
		figures = append(figures, name+" "+show(c, o.cost(methods[k], c)))
	}
	unit := map[measure.Cost]string{measure.Time: "virtual time", measure.Coordinates: "coordinates", measure.Epochs: "epochs"}[c]
	return fmt.Sprintf("%s: %s", unit, strings.Join(figures, ", "))
}

func show(c measure.Cost, v float64) string {
	switch {
	case math.IsInf(v, 1):
		return "not reached"
	case c == measure.Time:
		return progress.Duration(v)
	case c == measure.Epochs:
		return fmt.Sprint(v)
	}
	return progress.Quantity(int64(v))
}
