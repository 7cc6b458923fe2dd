package differential

import (
	"math"
	"slices"
)

// objective is a problem written out for the reference solver. Its columns are the
// features and then the intercept; a point has each column's outputs side by side.
type objective struct {
	*problem
	outputs int
	design  [][]wide
	share   []float64 // each row's part of the weight
	// mean and deviation are each feature's. unit is what multiplies its coefficient in the penalty.
	mean            []wide
	deviation, unit []float64
}

func newObjective(p *problem) *objective {
	o := &objective{problem: p, outputs: 1, share: slices.Repeat([]float64{1}, len(p.rows))}
	if p.classes > 2 {
		o.outputs = p.classes
	}
	copy(o.share, p.weight)
	var total wide
	for _, w := range o.share {
		total = total.plus(widen(w))
	}
	for j := range p.rows[0] {
		var mean wide
		for i, row := range p.rows {
			mean = mean.plus(widen(row[j]).times(widen(o.share[i])).over(total))
		}
		variance := 0.0
		for i, row := range p.rows {
			variance += o.share[i] / total.hi * math.Pow(widen(row[j]).minus(mean).hi, 2)
		}
		o.mean, o.deviation, o.unit = append(o.mean, mean), append(o.deviation, math.Sqrt(variance)), append(o.unit, 1)
		if p.options.Standardize {
			o.unit[j] = o.deviation[j]
		}
	}
	for i, row := range p.rows {
		o.share[i] /= total.hi
		var columns []wide
		for _, value := range row {
			columns = append(columns, widen(value))
		}
		if !p.options.NoIntercept {
			columns = append(columns, widen(1))
		}
		o.design = append(o.design, columns)
	}
	return o
}

// scores returns those of a row at x.
func (o *objective) scores(row, x []wide) []wide {
	z := make([]wide, o.outputs)
	for k, value := range x {
		z[k%o.outputs] = z[k%o.outputs].plus(row[k/o.outputs].times(value))
	}
	return z
}

// arguments returns what row i's loss depends on, given its scores: those, or its residual.
func (o *objective) arguments(i int, z []wide) []float64 {
	var rounded []float64
	for _, score := range z {
		switch {
		case o.classes == 0:
			score = score.minus(widen(o.target[i]))
		case o.classes > 2:
			score = score.minus(z[int(o.target[i])])
		}
		rounded = append(rounded, score.hi)
	}
	return rounded
}

// loss returns that of row i.
func (o *objective) loss(i int, z []float64) float64 {
	r, margin := z[0], (2*o.target[i]-1)*z[0]
	switch delta, level := o.options.HuberDelta, o.options.Quantile; o.options.Loss {
	case "squared":
		return r * r / 2
	case "huber":
		inside := min(math.Abs(r), delta)
		return inside * (math.Abs(r) - inside/2)
	case "quantile":
		return max(-level*r, (1-level)*r)
	case "hinge":
		return max(1-margin, 0)
	case "squared-hinge":
		return math.Pow(max(1-margin, 0), 2)
	case "logistic":
		return max(-margin, 0) + math.Log1p(math.Exp(-math.Abs(margin)))
	}
	largest, rest := slices.Index(z, slices.Max(z)), 0.0
	for k := range z {
		if k != largest {
			rest += math.Exp(z[k] - z[largest])
		}
	}
	return z[largest] + math.Log1p(rest)
}

// value returns the objective of a model in the data's own units, with no rounding of its scores.
func (o *objective) value(model []float64) float64 {
	var x []wide
	sum := 0.0
	for k, coefficient := range model {
		x = append(x, widen(coefficient))
		if j := k / o.outputs; j < len(o.unit) {
			if coefficient < 0 && o.options.NonNegative {
				return math.Inf(1)
			}
			size := math.Abs(coefficient * o.unit[j])
			sum += size * (*o.options.L1*o.factors[j] + o.options.L2/2*size)
		}
	}
	for i, row := range o.design {
		sum += o.share[i] * o.loss(i, o.arguments(i, o.scores(row, x)))
	}
	return sum
}

// rounding returns how much the rows' losses change when a model's scores are summed in
// float64. A model that fits the rounding of dependent columns gains about that much.
func (o *objective) rounding(model []float64) float64 {
	var x []wide
	for _, coefficient := range model {
		x = append(x, widen(coefficient))
	}
	difference := 0.0
	for i, row := range o.design {
		rounded := make([]wide, o.outputs)
		for k, coefficient := range model {
			rounded[k%o.outputs].hi += float64(row[k/o.outputs].hi * coefficient)
		}
		difference += o.share[i] * math.Abs(o.loss(i, o.arguments(i, rounded))-o.loss(i, o.arguments(i, o.scores(row, x))))
	}
	return difference
}
