package report

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/spyglass/spyglass/internal/base/output"
	"github.com/spyglass/spyglass/internal/report/measure"
)

// number writes v so that it reads back exactly, and a count without an exponent.
func number(v float64) string {
	if v == float64(int64(v)) {
		return strconv.FormatInt(int64(v), 10)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// WriteCSV writes a row for every sample of every run. A cost that a method does not have is empty.
func (r *Report) WriteCSV(w io.Writer) error {
	time := "seconds"
	if r.virtual {
		time = "virtual_seconds"
	}
	rows := [][]string{{"method", "seed", time, "bytes", "coordinates", "epochs", "subspaces", "objective", "distance", "nonzeros"}}
	for _, series := range r.series {
		for _, run := range series.Runs {
			for _, s := range run.Samples {
				row := []string{output.Cell(series.Label), strconv.FormatUint(run.Seed, 10)}
				for c := measure.Time; c <= measure.Subspaces; c++ {
					row = append(row, "")
					if series.HasCost(c) || c == measure.Epochs {
						row[len(row)-1] = number(s.Of(c))
					}
				}
				rows = append(rows, append(row, number(s.Objective), number(s.Distance), strconv.Itoa(s.Nonzeros)))
			}
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// writeDelays writes the data of the two plots of delays.
func (r *Report) writeDelays(w io.Writer) error {
	rows := [][]string{{"method", "measure", "value", "share_at_least"}}
	for _, series := range r.series {
		add := func(name string, of func(*measure.Run) measure.Histogram) {
			values, shares := series.Pooled(of).Tail()
			for k, value := range values {
				rows = append(rows, []string{output.Cell(series.Label), name, strconv.FormatFloat(value, 'g', 3, 64), number(shares[k])})
			}
		}
		add("turnaround_seconds", turnaround)
		add("staleness_replies", staleness)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func turnaround(r *measure.Run) measure.Histogram { return r.Turnaround }
func staleness(r *measure.Run) measure.Histogram  { return r.Staleness }

// writePath writes a row for each l1, with a column for each coefficient plotted.
func (r *Report) writePath(w io.Writer, plotted []coefficient) error {
	rows := [][]string{{"l1", "nonzeros", "objective", "gap", "held_out_loss", "standard_error", "chosen"}}
	for _, c := range plotted {
		rows[0] = append(rows[0], output.Cell(c.name))
	}
	for k, solve := range r.result.Path {
		row := []string{number(solve.L1), strconv.Itoa(solve.Nonzeros), number(solve.Objective), number(solve.Gap), "", "", strconv.FormatBool(solve.Chosen)}
		if v := solve.Validation; v != nil {
			row[4], row[5] = number(v.Loss), number(v.StandardError)
		}
		for _, c := range plotted {
			row = append(row, number(c.in(r.result.Models[k])))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}
