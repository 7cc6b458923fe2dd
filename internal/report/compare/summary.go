package compare

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/report/measure"
)

// Summary is what compare --json prints.
type Summary struct {
	// Objective, Gap, Nonzeros and L1 are the optimum's.
	Objective  float64         `json:"objective"`
	Gap        float64         `json:"gap"`
	Nonzeros   int             `json:"nonzeros"`
	L1         float64         `json:"l1"`
	Accuracies []float64       `json:"accuracies"`
	Methods    []MethodSummary `json:"methods"`
}

// MethodSummary is one entry of --methods.
type MethodSummary struct {
	Method string       `json:"method"`
	Runs   []RunSummary `json:"runs"`
}

// RunSummary is one seed's run. Its status is converged if it came within the finest accuracy.
type RunSummary struct {
	Seed   uint64        `json:"seed"`
	Status engine.Status `json:"status"`
	// Distance is the smallest measured; it is absent if none was finite.
	Distance *float64 `json:"distance,omitempty"`
	// Reached has the cost of each accuracy that the run came within.
	Reached []Reached `json:"reached"`
}

// Reached is what a run had spent when it first came within an accuracy.
type Reached struct {
	Accuracy float64 `json:"accuracy"`
	measure.Spent
}

// Summary returns the result without its curves.
func (result *Result) Summary() Summary {
	best := result.Optimum
	s := Summary{best.Objective, best.Gap, best.Nonzeros, best.L1, result.Accuracies, []MethodSummary{}}
	for _, series := range result.Series {
		m := MethodSummary{Method: series.Label}
		for _, run := range series.Runs {
			r := RunSummary{Seed: run.Seed, Status: run.Status, Reached: []Reached{}}
			if nearest := run.MinDistance(); !math.IsInf(nearest, 1) {
				r.Distance = &nearest
			}
			for _, accuracy := range result.Accuracies {
				if sample, ok := run.FirstWithin(accuracy); ok {
					r.Reached = append(r.Reached, Reached{accuracy, sample.Spent})
				}
			}
			m.Runs = append(m.Runs, r)
		}
		s.Methods = append(s.Methods, m)
	}
	return s
}
