package qn

import (
	"testing"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/data"
)

// With a margin on its counts, a click log's gap stays at half its objective.
func TestALargeColumnGetsNoMargin(t *testing.T) {
	const l1 = 1e-5
	schema := data.Schema{Labels: []string{"0", "1"}, ClassWeight: []float64{5, 5}, Rows: 10, Weight: 10, Base: 1, MaxIndex: 2}
	p, err := problem.New(problem.Spec{Loss: "logistic", Penalty: "l1"}, schema)
	if err != nil {
		t.Fatal(err)
	}
	p = p.WithLarge([]space.Position{1}).WithL1(l1)
	r := withMargins(p, p.FullRegulariser(), []float64{1, 1, 1}, []float64{1, 1, 1}, 1e-4, 0.5)
	if !(r.Threshold(0) < l1) || r.Threshold(1) != l1 {
		t.Errorf("the thresholds are %g and %g", r.Threshold(0), r.Threshold(1))
	}
}
