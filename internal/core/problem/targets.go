package problem

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/data"
)

const (
	// The mean is no centre for the targets if outliers have taken it this many spreads from the median.
	maxSkew = 100
	// Outliers may raise the targets' scale to this many spreads.
	maxScale = 10
	// A mean of squares without outliers is below this many times the loss of one
	// spread. A mean of absolute values is below that loss itself.
	maxTypicalSquare = 10
	// Residuals below this part of Offset have lost digits to its rounding, so the
	// scale is taken to be at least that.
	minRelativeScale = 1e-4
	// A residual is only rounding if it is the first of these parts of the targets'
	// variation, or the second of Offset.
	negligibleResidual, offsetRounding = 1e-10, 2e-16
	// separatedLoss over the tolerance is the objective that counts as zero where
	// MaySeparate holds. At the default tolerance that is 1e-8, far below the mean
	// loss of one misclassified row.
	separatedLoss = 1e-4
)

// yardsticks are the sizes that errors are judged by.
type yardsticks struct {
	// scale is the size of a residual or slope before any fitting.
	scale float64
	// typicalLoss bounds the objective but for outliers among the targets. negligibleLoss
	// is what their rounding leaves of it.
	typicalLoss, negligibleLoss float64
}

// centreTargets sets Offset, and the yardsticks for what is left of the targets.
func (p *Problem) centreTargets(schema data.Schema) {
	traits := p.Loss.Traits()
	if p.Intercept && traits.OfResidual {
		p.Offset = schema.TargetMean
		if traits.Lipschitz && schema.TargetSpread > 0 && math.Abs(schema.TargetMean-schema.TargetMedian) > maxSkew*schema.TargetSpread {
			p.Offset = schema.TargetMedian
		}
	}
	variation := math.Hypot(math.Sqrt(schema.TargetVariance), schema.TargetMean-p.Offset)
	if spread := schema.TargetSpread; spread > 0 {
		if !p.Intercept {
			spread += math.Abs(schema.TargetMedian)
		}
		variation = min(variation, maxScale*spread)
		p.typicalLoss = p.lossOfResidual(spread)
		if !traits.Lipschitz {
			p.typicalLoss *= maxTypicalSquare
		}
	}
	p.scale = math.Hypot(variation, minRelativeScale*p.Offset)
	p.negligibleLoss = p.lossOfResidual(negligibleResidual*variation + offsetRounding*math.Abs(p.Offset))
}

// lossOfResidual returns the mean of the losses of the residuals r and −r.
func (p *Problem) lossOfResidual(r float64) float64 {
	b := loss.Batch{Score: [][]float64{{r, -r}}, Target: []float64{0, 0}, Weight: []float64{0.5, 0.5}}
	return p.Loss.Eval(b, [][]float64{{0, 0}})
}

// Scale returns the size of a residual before any fitting, outliers aside. It is 1 for classes.
func (p *Problem) Scale() float64 { return p.scale }

// MaySeparate reports whether some features have no penalty at all in a
// classification, so that the loss may fall to zero, or towards it without end.
func (p *Problem) MaySeparate() bool {
	return p.Classifies() && p.Spec.L2 == 0 && (p.L1 == 0 || len(p.unpenalised) > 0)
}

// RelativeGap returns what the tolerance is compared with: as a rule, gap over objective.
//
// One huge target makes the objective huge at every point, and any model would then
// pass. So the gap is also compared with the objective that the other rows can have.
// An objective that is as good as zero counts as solved.
func (p *Problem) RelativeGap(gap, objective float64) float64 {
	// The gap of a huge objective is first cleared of that objective's rounding.
	exact := max(gap-ObjectiveRounding*objective, 0)
	// A model's own rounding can make the gap the larger.
	objective = max(objective, gap)
	switch {
	case objective <= p.negligibleLoss:
		return 0
	case p.MaySeparate():
		return min(gap/objective, objective/separatedLoss)
	case p.Loss.Traits().Lipschitz:
		return max(gap/objective, exact/p.typicalLoss)
	}
	// Under the other losses an outlier moves the optimum, by about its own loss over the rows.
	return max(gap/objective, exact/max(p.typicalLoss, objective/float64(p.Rows)))
}
