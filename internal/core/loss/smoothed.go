package loss

import "math"

// smoothed is the Moreau envelope of a PiecewiseLinear loss, about the rows'
// multipliers θ₀: the largest of θ·r − (width/2)·(θ − θ₀)², plus a constant. It is
// the loss's term in the augmented Lagrangian. With θ₀ at the dual optimum it has
// the same minimiser as the loss, whatever the width.
type smoothed struct {
	PiecewiseLinear
	width float64
}

// Smoothed returns l with its kink rounded over about that width of scores.
func Smoothed(l PiecewiseLinear, width float64) Smooth { return smoothed{l, width} }

// Unsmoothed returns the loss that Smoothed made l from, or nil.
func Unsmoothed(l Loss) PiecewiseLinear {
	s, _ := l.(smoothed)
	return s.PiecewiseLinear
}

func (l smoothed) Traits() Traits {
	t := l.PiecewiseLinear.Traits()
	t.MaxCurvature = 1 / l.width
	return t
}

// at returns a row's loss as a function of its shifted residual, and that residual.
func (l smoothed) at(z, target, multiplier float64) (clippedQuadratic, float64) {
	lo, hi := l.Slopes(target)
	return clippedQuadratic{lo, hi, 1 / l.width}, z - target + l.width*multiplier
}

func (l smoothed) Eval(b Batch, slope [][]float64) float64 {
	sum := 0.0
	for i, z := range b.Score[0] {
		q, r := l.at(z, b.Target[i], b.Multiplier[i])
		theta := q.slope(r)
		slope[0][i] = b.Weight[i] * theta
		sum += slope[0][i] * (r - l.width*theta/2)
	}
	return sum
}

// Curvature falls with the distance from the kink, since a step can bring a row back there.
func (l smoothed) Curvature(b Batch, h [][]float64) {
	for i, z := range b.Score[0] {
		q, r := l.at(z, b.Target[i], b.Multiplier[i])
		beyond := math.Abs(r/l.width - q.slope(r))
		h[0][i] = b.Weight[i] / l.width / (1 + beyond*beyond)
	}
}

func (l smoothed) FenchelYoung(b Batch, _ [][]float64) (f FenchelYoung) {
	for i, z := range b.Score[0] {
		q, r := l.at(z, b.Target[i], b.Multiplier[i])
		theta := q.slope(r)
		f.Linear += b.Weight[i] * max(theta*(r-l.width*theta), 0)
		f.Quadratic += b.Weight[i] * l.width * theta * theta / 2
	}
	return f
}

func (l smoothed) Linearise(row Row, floor float64, theta, h []float64) {
	q, r := l.at(row.Score[0], row.Target, row.Multiplier)
	theta[0], h[0] = q.linearise(r, floor)
}

func (l smoothed) FenchelYoungAt(row Row, theta []float64) (gap, excess float64) {
	q, r := l.at(row.Score[0], row.Target, row.Multiplier)
	return q.fenchelYoungAt(r, theta[0])
}
