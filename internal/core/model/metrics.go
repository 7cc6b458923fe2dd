package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/data"
)

// Metrics says how well a model predicts, with rows weighted. A measure that
// does not apply, or that the data leaves undefined, is NaN.
type Metrics struct {
	Rows     int     // with a target
	Accuracy float64 // classification
	AUC      float64 // two classes, both present
	LogLoss  float64 // logistic and multinomial
	RMSE     float64 // regression
	R2       float64 // regression, with targets that vary
}

// Evaluate compares [Model.Scores] of the examples with their targets. It leaves
// out rows whose target is NaN.
func (m *Model) Evaluate(e *data.Examples, scores [][]float64) Metrics {
	if slices.ContainsFunc(e.Target, math.IsNaN) {
		e, scores = withTargets(e, scores)
	}
	nan := math.NaN()
	r := Metrics{Rows: len(e.Target), Accuracy: nan, AUC: nan, LogLoss: nan, RMSE: nan, R2: nan}
	if len(e.Target) == 0 {
		return r
	}
	if len(m.Labels) == 0 {
		// Measuring from one of the targets makes constant ones give exactly 0.
		origin := e.Target[0]
		centre := mean(e, func(row int) float64 { return e.Target[row] - origin })
		variance := mean(e, func(row int) float64 { return square(e.Target[row] - origin - centre) })
		squared := mean(e, func(row int) float64 { return square(e.Target[row] - scores[0][row]) })
		r.RMSE = math.Sqrt(squared)
		if variance > 0 {
			r.R2 = 1 - squared/variance
		}
		return r
	}
	classes := m.Classes(scores)
	r.Accuracy = mean(e, func(row int) float64 {
		if classes[row] == int(e.Target[row]) {
			return 1
		}
		return 0
	})
	if m.hasProbabilities() {
		logs := make([]float64, len(m.Labels))
		r.LogLoss = mean(e, func(row int) float64 {
			logProbabilities(logs, scores, row)
			return -logs[int(e.Target[row])]
		})
	}
	if len(m.Labels) == 2 {
		margins := slices.Clone(scores[len(scores)-1])
		for row := 0; len(scores) == 2 && row < len(margins); row++ {
			margins[row] -= scores[0][row]
		}
		r.AUC = auc(e, margins)
	}
	return r
}

// withTargets returns the targets, weights and scores of the rows that have a target.
func withTargets(e *data.Examples, scores [][]float64) (*data.Examples, [][]float64) {
	kept, keptScores := new(data.Examples), make([][]float64, len(scores))
	for row, y := range e.Target {
		if !math.IsNaN(y) {
			kept.Target, kept.Weight = append(kept.Target, y), append(kept.Weight, weight(e, row))
			for class, s := range scores {
				keptScores[class] = append(keptScores[class], s[row])
			}
		}
	}
	return kept, keptScores
}

func square(v float64) float64 { return v * v }

func weight(e *data.Examples, row int) float64 {
	if e.Weight == nil {
		return 1
	}
	return e.Weight[row]
}

func mean(e *data.Examples, of func(row int) float64) float64 {
	var sum, total float64
	for row := range e.Target {
		sum += weight(e, row) * of(row)
		total += weight(e, row)
	}
	return sum / total
}

// auc is the chance that a row of the second class scores above one of the
// first, a tie counting half.
func auc(e *data.Examples, scores []float64) float64 {
	order := make([]int, len(scores))
	for row := range order {
		order[row] = row
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(scores[a], scores[b]) })
	var area float64
	var below [2]float64
	for len(order) > 0 {
		var tied [2]float64
		for level := scores[order[0]]; len(order) > 0 && cmp.Compare(scores[order[0]], level) == 0; order = order[1:] {
			tied[int(e.Target[order[0]])] += weight(e, order[0])
		}
		area += tied[1] * (below[0] + tied[0]/2)
		below[0] += tied[0]
		below[1] += tied[1]
	}
	return area / (below[0] * below[1])
}

// DefinedMetrics is the JSON form of Metrics, which leaves out the measures that are undefined.
type DefinedMetrics struct {
	Accuracy *float64 `json:"accuracy,omitempty"`
	AUC      *float64 `json:"auc,omitempty"`
	LogLoss  *float64 `json:"log_loss,omitempty"`
	R2       *float64 `json:"r2,omitempty"`
	RMSE     *float64 `json:"rmse,omitempty"`
	Rows     int      `json:"rows"`
}

// Defined returns the measures that are defined.
func (r Metrics) Defined() DefinedMetrics {
	finite := func(v float64) *float64 {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return nil
		}
		return &v
	}
	return DefinedMetrics{finite(r.Accuracy), finite(r.AUC), finite(r.LogLoss), finite(r.R2), finite(r.RMSE), r.Rows}
}

// String lists the measures that are defined, on one line.
func (r Metrics) String() string {
	parts := []string{fmt.Sprintf("rows %d", r.Rows)}
	for _, m := range []struct {
		format string
		value  float64
	}{{"accuracy %.6f", r.Accuracy}, {"AUC %.6f", r.AUC}, {"log loss %.6g", r.LogLoss}, {"RMSE %.6g", r.RMSE}, {"R² %.6f", r.R2}} {
		if !math.IsNaN(m.value) {
			parts = append(parts, fmt.Sprintf(m.format, m.value))
		}
	}
	return strings.Join(parts, "  ")
}
