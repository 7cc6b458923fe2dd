package differential

import (
	"cmp"
	"math"
	"slices"
)

// solver is a barrier method. Every kink is rounded by a logarithmic barrier of
// weight mu, and Newton's method follows the minimiser as mu falls.
type solver struct {
	*objective
	// centred is the design, less the features' medians if there is an intercept.
	centred [][]wide
	centre  []float64
	// reach is, by feature, a coefficient that would move the scores a thousand times
	// their spread. A ridge of weight mu on that scale keeps the barrier's minimiser finite.
	reach []float64
	x     []wide
	mu    float64
}

// reference returns an upper bound on the optimum: the least, over the models that the
// solver finds, of the objective plus twice its rounding. It also returns that objective.
func (o *objective) reference() (least, objective float64) {
	const stages, muFall, maxSteps = 32, 5, 40
	s := &solver{objective: o, centre: make([]float64, len(o.unit)), x: make([]wide, len(o.design[0])*o.outputs)}
	for _, row := range o.design {
		s.centred = append(s.centred, slices.Clone(row))
	}
	_, scoreSpread := medianAndSpread(o.target)
	for j := range o.unit {
		var column []float64
		for _, row := range o.rows {
			column = append(column, row[j])
		}
		median, spread := medianAndSpread(column)
		s.reach = append(s.reach, 1e3*scoreSpread/spread)
		if !o.options.NoIntercept {
			s.centre[j] = median
		}
		for _, row := range s.centred {
			row[j] = row[j].minus(widen(s.centre[j]))
		}
	}
	least = o.value(s.model())
	objective = least
	s.mu = least
	s.enterOrthant()
	for stage := 0; stage < stages && s.mu > 1e-14*least && least > 0; stage++ {
		for step := 0; step < maxSteps && s.step() > 1e-3*s.mu; step++ {
		}
		model := s.model()
		if bound := o.value(model) + 2*o.rounding(model); bound < least {
			least, objective = bound, o.value(model)
		}
		s.mu = min(s.mu, least) / muFall
	}
	return least, objective
}

// medianAndSpread returns the median, and the median distance from it or else 1.
func medianAndSpread(values []float64) (median, spread float64) {
	sorted := slices.Sorted(slices.Values(values))
	median = sorted[len(sorted)/2]
	for k := range sorted {
		sorted[k] = math.Abs(sorted[k] - median)
	}
	slices.Sort(sorted)
	return median, cmp.Or(sorted[len(sorted)/2], 1)
}

// enterOrthant makes the coefficients a little above zero, if they may not be below it.
func (s *solver) enterOrthant() {
	for k := range len(s.unit) * s.outputs {
		largest := 0.0
		for _, row := range s.centred {
			largest = max(largest, math.Abs(row[k/s.outputs].hi))
		}
		if s.options.NonNegative && !s.isHeld(k) {
			s.x[k] = widen(1e-3 / cmp.Or(largest, 1))
		}
	}
}

// model rounds the point. The intercept makes up for the rounding of the others.
func (s *solver) model() []float64 {
	model, shift := make([]float64, len(s.x)), make([]wide, s.outputs)
	for k, value := range s.x {
		if j := k / s.outputs; j < len(s.centre) {
			model[k] = value.hi
			shift[k%s.outputs] = shift[k%s.outputs].plus(widen(value.hi).times(widen(s.centre[j])))
		} else {
			model[k] = value.minus(shift[k%s.outputs]).hi
		}
	}
	return model
}

// roundedAbs returns the first two derivatives of the least of t − mu·log(t² − r²).
func roundedAbs(r, mu float64) (slope, curvature float64) {
	root := math.Hypot(r, mu)
	return r / (mu + root), mu / root / (mu + root)
}

// derivatives returns those of row i's rounded loss, the second ones as a matrix by rows.
func (s *solver) derivatives(i int, z []float64) (first, second []float64) {
	r, sign := z[0], 2*s.target[i]-1
	one := func(slope, curvature float64) ([]float64, []float64) { return []float64{slope}, []float64{curvature} }
	switch delta := s.options.HuberDelta; s.options.Loss {
	case "squared":
		return one(r, 1)
	case "huber":
		if math.Abs(r) <= delta {
			return one(r, 1)
		}
		return one(math.Copysign(delta, r), min(s.mu/(r*r), delta/math.Abs(r)))
	case "quantile":
		slope, curvature := roundedAbs(r/2, s.mu)
		return one(0.5-s.options.Quantile+slope/2, curvature/4)
	case "hinge":
		slope, curvature := roundedAbs((1-sign*r)/2, s.mu)
		return one(-sign*(1+slope)/2, curvature/4)
	case "squared-hinge":
		if short := 1 - sign*r; short > 0 {
			return one(-2*sign*short, 2)
		}
		return one(0, 1e-3*s.mu/(1+r*r))
	case "logistic":
		wrong := 1 / (1 + math.Exp(sign*r))
		return one(-sign*wrong, wrong*max(1/(1+math.Exp(-sign*r)), 1e-12/(1+math.Abs(r))))
	}
	logSum, label := s.loss(i, z), int(s.target[i])
	for _, score := range z {
		first = append(first, math.Exp(score-logSum))
	}
	second = make([]float64, len(z)*len(z))
	for k := range z {
		for l := range k {
			pair := max(first[k]*first[l], 1e-12*max(first[k], first[l])/(1+math.Abs(z[k]-z[l]))*(1-first[label]))
			second[k*len(z)+l], second[l*len(z)+k] = -pair, -pair
			second[k*len(z)+k] += pair
			second[l*len(z)+l] += pair
		}
	}
	first[label] = 0
	for k := range z {
		if k != label {
			first[label] -= first[k]
		}
	}
	return first, second
}

// penalty returns the first two derivatives of the rounded penalty in place k.
func (s *solver) penalty(k int, x float64) (slope, curvature float64) {
	j := k / s.outputs
	if j == len(s.unit) {
		return 0, 0
	}
	l1, l2 := *s.options.L1*s.factors[j]*s.unit[j], s.options.L2*s.unit[j]*s.unit[j]
	l2 += s.mu / (s.reach[j] * s.reach[j])
	if s.options.NonNegative && !s.isHeld(k) {
		return l1 + l2*x - s.mu/x, l2 + s.mu/(x*x)
	}
	slope, curvature = roundedAbs(l1*x, s.mu)
	return l1*slope + l2*x, l1*l1*curvature + l2
}

// isHeld reports whether place k stays at zero. Standardising or an intercept leaves out a
// constant feature, and the softmax needs no first output where nothing is penalised.
func (s *solver) isHeld(k int) bool {
	j := k / s.outputs
	if j < len(s.unit) && s.deviation[j] == 0 && (s.options.Standardize || !s.options.NoIntercept) {
		return true
	}
	return s.outputs > 1 && k%s.outputs == 0 && (j == len(s.unit) || *s.options.L1*s.factors[j]+s.options.L2 == 0 && !s.options.NonNegative)
}

// step takes Newton's step with an exact line search, and returns about what it gained.
func (s *solver) step() float64 {
	n := len(s.x)
	descent, h := make([]wide, n), make([][]wide, n)
	for k := range n {
		slope, curvature := s.penalty(k, s.x[k].hi)
		h[k] = make([]wide, k+1)
		descent[k], h[k][k] = widen(-slope), widen(curvature)
	}
	var z [][]float64
	for i, row := range s.centred {
		z = append(z, s.arguments(i, s.scores(row, s.x)))
		first, second := s.derivatives(i, z[i])
		for k := range n {
			weighted := row[k/s.outputs].times(widen(s.share[i]))
			descent[k] = descent[k].minus(weighted.times(widen(first[k%s.outputs])))
			for l := range k + 1 {
				h[k][l] = h[k][l].plus(weighted.times(row[l/s.outputs]).times(widen(second[k%s.outputs*s.outputs+l%s.outputs])))
			}
		}
	}
	for k := range n {
		if s.isHeld(k) {
			clear(h[k])
		}
	}
	d := solve(h, descent)
	length := s.lineSearch(z, d)
	for k := range d {
		s.x[k] = s.x[k].plus(d[k].times(widen(length)))
	}
	return dot(d, descent).hi * max(length, 1)
}

// lineSearch returns the multiple of d, from the point whose arguments are z, at which the slope turns.
func (s *solver) lineSearch(z [][]float64, d []wide) float64 {
	const maxLength, minLength, bisections = 1 << 10, 1e-30, 20
	var change [][]wide
	for _, row := range s.centred {
		change = append(change, s.scores(row, d))
	}
	moved := make([]float64, s.outputs)
	falls := func(t float64) bool {
		slope := 0.0
		for k := range d {
			x := s.x[k].hi + t*d[k].hi
			if s.options.NonNegative && k < len(s.unit)*s.outputs && d[k].hi < 0 && x <= 0 {
				return false
			}
			own, _ := s.penalty(k, x)
			slope += own * d[k].hi
		}
		for i := range z {
			for k := range moved {
				moved[k] = z[i][k] + t*change[i][k].hi
			}
			first, _ := s.derivatives(i, moved)
			for k := range moved {
				slope += s.share[i] * first[k] * change[i][k].hi
			}
		}
		return slope < 0
	}
	lo := 1.0
	for lo < maxLength && falls(2*lo) {
		lo *= 2
	}
	for lo > minLength && !falls(lo) {
		lo /= 2
	}
	hi := 2 * lo
	for range bisections {
		if middle := (lo + hi) / 2; falls(middle) {
			lo = middle
		} else {
			hi = middle
		}
	}
	return lo
}
