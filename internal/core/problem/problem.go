// Package problem defines what is minimised,
//
//	mean loss + l1·P(x) + (l2/2)·‖x‖²,
//
// and the duality gap that certifies a point. It sees no rows: losses work on
// scores, and the gap on sums that shards supply.
package problem

import (
	"maps"
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/data"
	"github.com/spyglass/spyglass/sparse"
)

const (
	regression   = data.Regression
	maxGroupSize = 1 << 20
)

// Problem is a Spec applied to data. It does not change once made.
type Problem struct {
	Spec Spec
	Loss Loss
	L1   float64
	Space
	// Offset is taken from regression targets and belongs to the intercept.
	// Without it a mean of 1e6 would cost six digits of every residual.
	Offset float64
	// Rows counts those of all the shards.
	Rows int

	task        data.Task
	classFactor []float64 // nil, or what multiplies each class's row weights
	classWeight []float64 // each class's total weight, after classFactor
	scale       float64   // the size of a residual or slope before any fitting

	groupEnd    []int           // the position after each listed group
	factor      map[int]float64 // penalty factors by a block's first position
	minFactor   float64         // the smallest factor above zero
	unpenalised []int           // the coordinates whose factor is zero
	large       []int           // the coordinates of the heavy features
}

// New applies spec to data with the given schema. L1 is zero; see WithL1.
func New(spec Spec, schema data.Schema) (*Problem, error) {
	if err := spec.Check(); err != nil {
		return nil, err
	}
	entry := losses[spec.Loss]
	p := &Problem{Spec: spec, Loss: entry.build(spec), Rows: schema.Rows, task: entry.task, scale: 1}
	p.Space = Space{Outputs: 1, Intercept: !spec.NoIntercept, base: schema.Base}
	p.Features = max(0, int(schema.MaxIndex)-int(schema.Base)+1)
	if spec.Features != 0 {
		if spec.Features < p.Features {
			return nil, usage.Errorf("--features is %d, but the data has feature %d; raise it to %d or drop it", spec.Features, schema.MaxIndex, p.Features)
		}
		p.Features = spec.Features
	}
	if p.task == data.Multiclass {
		p.Outputs = len(schema.Labels)
	}
	if p.task == regression {
		square := schema.TargetVariance + schema.TargetMean*schema.TargetMean
		if p.Intercept {
			p.Offset = schema.TargetMean
			// What rounding leaves of the mean is the least that can be told from zero.
			square = schema.TargetVariance + 1e-8*p.Offset*p.Offset
		}
		p.scale = math.Sqrt(square)
	} else if err := p.weighClasses(schema); err != nil {
		return nil, err
	}
	if err := p.listGroups(schema); err != nil {
		return nil, err
	}
	return p, p.readFactors(schema)
}

// WithL1 returns the same problem with another l1.
func (p *Problem) WithL1(l1 float64) *Problem {
	q := *p
	q.L1 = l1
	return &q
}

func (p *Problem) weighClasses(schema data.Schema) error {
	p.classWeight = slices.Clone(schema.ClassWeight)
	for k, w := range p.classWeight {
		if !(w > 0) {
			return usage.Errorf("every row with label %q has weight zero; remove those rows or give them weight", schema.Labels[k])
		}
	}
	if !p.Spec.Balanced && p.Spec.ClassWeight == nil {
		return nil
	}
	p.classFactor = slices.Repeat([]float64{1}, len(schema.Labels))
	if p.Spec.Balanced {
		for k, w := range p.classWeight {
			p.classFactor[k] = schema.Weight / (float64(len(schema.Labels)) * w)
		}
	}
	for _, label := range slices.Sorted(maps.Keys(p.Spec.ClassWeight)) {
		k, ok := schema.Class(label)
		if !ok {
			return usage.Errorf("--class-weight names label %q, which is not in the data; its labels are %q", label, schema.Labels)
		}
		p.classFactor[k] *= p.Spec.ClassWeight[label]
	}
	for k, factor := range p.classFactor {
		p.classWeight[k] *= factor
	}
	return nil
}

// Targets returns the rows' targets as the loss takes them, and their weights
// with the class weights applied. Both slices are new.
func (p *Problem) Targets(e *data.Examples) (target, weight []float64) {
	target, weight = make([]float64, len(e.Target)), make([]float64, len(e.Target))
	for i, y := range e.Target {
		target[i], weight[i] = y-p.Offset, 1
		if p.task == data.Binary {
			target[i] = 2*y - 1
		}
		if e.Weight != nil {
			weight[i] = e.Weight[i]
		}
		if p.classFactor != nil {
			weight[i] *= p.classFactor[int(y)]
		}
	}
	return target, weight
}

// Classifies reports whether the targets are classes.
func (p *Problem) Classifies() bool { return p.task != regression }

// Classes returns the number of kinds of row that folds keep in balance: the classes, or one.
func (p *Problem) Classes() int { return max(len(p.classWeight), 1) }

// Class returns the kind of a row with that target, as Targets gives it.
func (p *Problem) Class(target float64) int {
	if p.task == regression {
		return 0
	}
	return max(int(target), 0)
}

// Null returns the point to start from: zero, with the best intercepts where
// they have a closed form. It reports whether that point is optimal for every
// large enough l1.
func (p *Problem) Null() (x sparse.Vector, optimal bool) {
	optimal = len(p.unpenalised) == 0
	if !p.Intercept {
		return x, optimal
	}
	loss, ok := p.Loss.(interceptor)
	if !ok {
		return x, false
	}
	return sparse.Nonzeros(p.interceptCoordinates(), loss.intercepts(p.classWeight)), optimal
}

func (p *Problem) interceptCoordinates() []int { return Span(p.Penalised(), p.Size()) }

// Span returns the coordinates lo up to hi.
func Span(lo, hi int) []int {
	index := make([]int, hi-lo)
	for k := range index {
		index[k] = lo + k
	}
	return index
}
