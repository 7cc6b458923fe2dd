package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/report/measure"
	"github.com/spyglass/spyglass/internal/report/plot"
)

// table is rows in groups, each group under one name.
type table struct {
	Head   []string
	Groups []group
}

type group struct {
	Name string
	Rows []row
}

// row is cells, and then a remark across any columns that are left.
type row struct {
	Cells  []cell
	Remark string
}

// cell is a figure, and its range over the seeds if it has one. Best marks the smallest of its kind.
type cell struct {
	Text, Range string
	Best        bool
}

// costTable gives the cost of each accuracy for each series.
func (r *Report) costTable() table {
	t, costs := table{Head: []string{"method", "accuracy"}}, r.costs()
	if r.hasManySeeds() {
		t.Head = append(t.Head, "seeds")
	}
	for _, c := range costs {
		t.Head = append(t.Head, c.name)
	}
	for _, series := range r.series {
		g := group{Name: output.Printable(series.Label)}
		for _, accuracy := range r.accuracies {
			line := row{Cells: []cell{{Text: plot.Exponent(accuracy)}}}
			if r.hasManySeeds() {
				line.Cells = append(line.Cells, cell{Text: fmt.Sprintf("%d/%d", series.Reached(accuracy), len(series.Runs))})
			}
			if math.IsInf(series.CostToReach(accuracy, measure.Time).Median, 1) {
				line.Remark = shortfall(series, accuracy)
			} else {
				for _, c := range costs {
					line.Cells = append(line.Cells, r.costCell(series, accuracy, c))
				}
			}
			g.Rows = append(g.Rows, line)
		}
		t.Groups = append(t.Groups, g)
	}
	return t
}

func (r *Report) costCell(series measure.Series, accuracy float64, c cost) cell {
	if !series.HasCost(c.Cost) && c.Cost != measure.Epochs {
		return cell{Text: "-"}
	}
	spread := series.CostToReach(accuracy, c.Cost)
	figure := cell{Text: c.cell(spread.Median)}
	if low := c.cell(spread.Low); math.IsInf(spread.High, 1) {
		figure.Range = "from " + unbroken(low)
	} else if high := c.cell(spread.High); low != high {
		figure.Range = unbroken(low) + " – " + unbroken(high)
	}
	var medians []float64
	for _, t := range r.series {
		if t.HasCost(c.Cost) {
			medians = append(medians, t.CostToReach(accuracy, c.Cost).Median)
		}
	}
	figure.Best = len(medians) > 1 && spread.Median == slices.Min(medians)
	return figure
}

// unbroken keeps a figure on one line with its unit.
func unbroken(figure string) string { return strings.ReplaceAll(figure, " ", "\u00a0") }

// shortfall says what became of the runs that did not come within the accuracy.
func shortfall(series measure.Series, accuracy float64) string {
	missed := measure.Series{Runs: slices.DeleteFunc(slices.Clone(series.Runs), func(r *measure.Run) bool { return r.MinDistance() <= accuracy })}
	diverged := 0
	for _, run := range missed.Runs {
		if run.Status == engine.Diverged {
			diverged++
		}
	}
	minDistance := missed.Over((*measure.Run).MinDistance).Median
	switch {
	case diverged == len(series.Runs):
		return "not reached: diverged"
	case diverged > 0:
		return fmt.Sprintf("not reached: %d of %d diverged", diverged, len(series.Runs))
	case math.IsInf(minDistance, 1):
		return "not reached"
	default:
		return fmt.Sprintf("not reached: stopped at %.1e", minDistance)
	}
}

// WriteTable writes the median cost of each accuracy, for a terminal.
func (r *Report) WriteTable(out io.Writer) error {
	t := r.costTable()
	// Columns are padded here, since a remark would break a tabwriter's.
	lines := [][]string{t.Head}
	remarks := []string{""}
	for _, g := range t.Groups {
		for _, row := range g.Rows {
			line := []string{g.Name}
			for _, c := range row.Cells {
				line = append(line, c.Text)
			}
			lines = append(lines, line)
			remarks = append(remarks, row.Remark)
		}
	}
	widths := make([]int, len(t.Head))
	for _, line := range lines {
		for k, text := range line {
			widths[k] = max(widths[k], len(text))
		}
	}
	return output.Buffered(out, func(w io.Writer) error {
		for n, line := range lines {
			fmt.Fprintf(w, "%-*s", widths[0], line[0])
			for k, text := range line[1:] {
				fmt.Fprintf(w, "  %*s", widths[k+1], text)
			}
			if remarks[n] != "" {
				fmt.Fprint(w, "  ", remarks[n])
			}
			fmt.Fprintln(w)
		}
		return nil
	})
}
