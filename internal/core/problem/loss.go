package problem

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
)

// Batch is a run of rows with their scores.
type Batch struct {
	// Score holds a slice for each of the loss's outputs.
	Score [][]float64
	// Target is ±1 for a binary loss, the class's position for multinomial and
	// the value for regression; see Problem.Targets.
	Target []float64
	Weight []float64
}

// Loss is a convex function of a row's scores whose infimum is zero.
type Loss interface {
	// Eval returns the weighted sum of the losses, and sets slope to each
	// row's weight times the derivative (or a subderivative) by each score.
	Eval(b Batch, slope [][]float64) float64
	// Smoothness bounds the second derivative; it is +Inf at a kink.
	Smoothness() float64
}

// Smooth is a Loss with a Lipschitz derivative.
type Smooth interface {
	Loss
	// Curvature sets h to each row's weight times the second derivative by
	// each score, or a stand-in for it where that is zero.
	Curvature(b Batch, h [][]float64)
	// FenchelYoung bounds what shrinking the dual point costs.
	FenchelYoung(b Batch) FenchelYoung
}

// PiecewiseLinear is a Loss that is the largest of θ·(z − target) over an interval of
// slopes θ. The interval holds zero.
type PiecewiseLinear interface {
	Loss
	Slopes(target float64) (lo, hi float64)
}

// FenchelYoung bounds the loss's share of the duality gap when each row's derivative
// θ is shrunk to no less than (1−t)·θ: the weighted sum of
// ℓ(z) + ℓ*(θ') − θ'z is at most Constant + Linear·t + Quadratic·t². Constant is
// zero unless θ is something other than the derivative, as it is for a Kinked loss.
type FenchelYoung struct{ Constant, Linear, Quadratic float64 }

// interceptor is a Loss that knows its best constant scores in closed form.
type interceptor interface {
	intercepts(classWeight []float64) []float64
}

var losses = map[string]struct {
	task  data.Task
	build func(Spec) Loss
}{
	"logistic":      {data.Binary, func(Spec) Loss { return logistic{} }},
	"squared":       {data.Regression, func(Spec) Loss { return squared{} }},
	"squared-hinge": {data.Binary, func(Spec) Loss { return squaredHinge{} }},
	"huber":         {data.Regression, func(s Spec) Loss { return huber{s.HuberDelta} }},
	"multinomial":   {data.Multiclass, func(Spec) Loss { return multinomial{} }},
	"hinge":         {data.Binary, func(Spec) Loss { return hinge{} }},
	"quantile":      {data.Regression, func(s Spec) Loss { return quantile{s.Quantile} }},
}

// TaskOf returns what the named loss takes as labels.
func TaskOf(loss string) (data.Task, error) {
	entry, ok := losses[loss]
	if !ok {
		return 0, usage.Errorf("unknown loss %q; choose from %s", loss, strings.Join(slices.Sorted(maps.Keys(losses)), ", "))
	}
	return entry.task, nil
}

// Smooth reports whether the spec's loss has a Lipschitz derivative.
func (s Spec) Smooth() bool {
	entry, ok := losses[s.Loss]
	return ok && !math.IsInf(entry.build(s).Smoothness(), 1)
}
