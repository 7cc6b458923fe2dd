// Package loss holds the losses. Each is a function of one row's scores, and says
// itself what targets it takes, what its scores mean and how it curves. A new loss
// is one file and one line in the table here.
package loss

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
	// Target is ±1 for two classes, the class's number for several, and the value
	// for regression.
	Target []float64
	Weight []float64
	// Multiplier is for a loss from Smoothed, and otherwise nil.
	Multiplier []float64
}

// Loss is a convex function of a row's scores whose infimum is zero. Every Loss is
// either Smooth or PiecewiseLinear.
type Loss interface {
	Traits() Traits
	// Eval returns the weighted sum of the losses, and sets slope to each
	// row's weight times the derivative (or a subderivative) by each score.
	Eval(b Batch, slope [][]float64) float64
}

// Link says what a model's scores mean.
type Link int

// The links.
const (
	// Identity says that the score is the predicted value.
	Identity Link = iota
	// Margin says that the score's sign is the predicted class, and no more.
	Margin
	// Logit says that the scores are the classes' log-odds.
	Logit
)

// Traits is what the rest of the program may assume of a loss.
type Traits struct {
	Link Link
	// Task says what the targets are.
	Task data.Task
	// OfResidual says that the loss depends only on the score less the target. A
	// constant can then be moved from the targets to the intercept.
	OfResidual bool
	// MaxCurvature bounds the second derivative; it is +Inf if nothing does.
	// Fixed steps and Gap Safe screening need a finite bound.
	MaxCurvature float64
	// Lipschitz says that the derivative is bounded. A far outlier then adds a
	// constant to the objective, and hardly moves the optimum.
	Lipschitz bool
	// Quadratic says that the second derivative is MaxCurvature everywhere.
	Quadratic bool
}

// Bounded reports whether the derivative is Lipschitz continuous.
func (t Traits) Bounded() bool { return !math.IsInf(t.MaxCurvature, 1) }

// Smooth is a Loss with a continuous derivative.
type Smooth interface {
	Loss
	Dual
	// Curvature sets h to each row's weight times the second derivative by each
	// score. Where that is zero or misleads, it may give a larger value.
	Curvature(b Batch, h [][]float64)
	// FenchelYoung returns the bound for the dual point made of the derivatives.
	// slope holds what Eval has set for the batch.
	FenchelYoung(b Batch, slope [][]float64) FenchelYoung
}

// PiecewiseLinear is a Loss that is the largest of θ·(z − target) over an interval
// of slopes θ. The interval holds zero.
type PiecewiseLinear interface {
	Loss
	Slopes(target float64) (lo, hi float64)
}

// ClosedFormIntercept is a Loss that knows its best constant scores.
type ClosedFormIntercept interface {
	// Intercepts takes each class's total weight, or for a loss OfResidual
	// assumes targets of mean zero.
	Intercepts(classWeight []float64) []float64
}

// FenchelYoung bounds the loss's share of the duality gap. When each row's dual
// variable θ is shrunk to some θ' between (1 − t)·θ and θ, the weighted sum of
// ℓ(z) + ℓ*(θ') − θ'·z is at most Constant + Linear·t + Quadratic·t². Constant is
// zero when θ is the derivative.
type FenchelYoung struct{ Constant, Linear, Quadratic float64 }

// Add adds scale times another bound.
func (f *FenchelYoung) Add(other FenchelYoung, scale float64) {
	f.Constant += scale * other.Constant
	f.Linear += scale * other.Linear
	f.Quadratic += scale * other.Quadratic
}

// Bound returns the Fenchel–Young bound for the batch. slope holds each row's
// weight times its θ: the derivative of a Smooth loss, or any of the Slopes of a
// PiecewiseLinear one.
func Bound(l Loss, b Batch, slope [][]float64) (f FenchelYoung) {
	if smooth, ok := l.(Smooth); ok {
		return smooth.FenchelYoung(b, slope)
	}
	linear := l.(PiecewiseLinear)
	// With r = z − target, the row's share is ℓ − θ'·r.
	for i, z := range b.Score[0] {
		lo, hi := linear.Slopes(b.Target[i])
		r := z - b.Target[i]
		// Subtracting the slopes first keeps a huge residual's rounding out of the sum.
		f.Constant += max((b.Weight[i]*lo-slope[0][i])*r, (b.Weight[i]*hi-slope[0][i])*r, 0)
		f.Linear += max(slope[0][i]*r, 0)
	}
	return f
}

// Params holds the parameters of those losses that have any.
type Params struct{ HuberDelta, Quantile float64 }

var table = map[string]func(Params) Loss{
	"logistic":      func(Params) Loss { return logistic{} },
	"squared":       func(Params) Loss { return squared{} },
	"squared-hinge": func(Params) Loss { return squaredHinge{} },
	"huber":         func(p Params) Loss { return huber{p.HuberDelta} },
	"multinomial":   func(Params) Loss { return multinomial{} },
	"hinge":         func(Params) Loss { return hinge{} },
	"quantile":      func(p Params) Loss { return quantile{p.Quantile} },
}

// New returns the loss of that name.
func New(name string, p Params) (Loss, error) {
	build, ok := table[name]
	if !ok {
		return nil, usage.Errorf("unknown loss %q; choose from %s", name, strings.Join(slices.Sorted(maps.Keys(table)), ", "))
	}
	return build(p), nil
}

// TraitsOf returns the traits of the named loss, which no parameter changes.
func TraitsOf(name string) (Traits, error) {
	l, err := New(name, Params{})
	if err != nil {
		return Traits{}, err
	}
	return l.Traits(), nil
}
