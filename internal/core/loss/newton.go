package loss

import "math"

// Row is one row of a Batch, without its weight.
type Row struct {
	Score              []float64
	Target, Multiplier float64
}

// Dual is what Newton's method and its certificate need of a Smooth loss. The
// dual variables θ of a row are near its derivatives, one for each score.
type Dual interface {
	// Linearise sets theta to the derivatives and h to the curvature. With one
	// score, h is the second derivative. With several, the Hessian is diag(h) − hhᵀ
	// and h sums to 1.
	//
	// Where the loss slopes but is nearly straight, h is raised to about floor times
	// the slope over the distance to where it bends. So the gradient always lies in
	// the range of the Hessian, whatever the scale of the columns.
	Linearise(row Row, floor float64, theta, h []float64)
	// FenchelYoungAt returns ℓ(z) + ℓ*(θ′) − θ′·z for θ′ = theta/(1 + excess), where
	// excess is the least that brings θ′ into the domain of ℓ*. It is +Inf if no excess does.
	FenchelYoungAt(row Row, theta []float64) (gap, excess float64)
}

// clippedQuadratic is the largest of θ·r − θ²/(2·curvature) over θ from lo to hi.
// It is quadratic in the residual r between those slopes, and linear beyond.
type clippedQuadratic struct{ lo, hi, curvature float64 }

func (q clippedQuadratic) slope(r float64) float64 { return max(q.lo, min(q.curvature*r, q.hi)) }

func (q clippedQuadratic) linearise(r, floor float64) (theta, h float64) {
	theta = q.slope(r)
	switch {
	case q.lo < theta && theta < q.hi:
		return theta, q.curvature
	case theta == 0:
		return 0, 0
	}
	return theta, floor * theta / r
}

func (q clippedQuadratic) fenchelYoungAt(r, theta float64) (gap, excess float64) {
	if inside := max(q.lo, min(theta, q.hi)); inside != theta {
		excess = math.Abs(theta/inside) - 1
		theta = inside
	}
	best := q.slope(r)
	gap = (best - theta) * (best - theta) / (2 * q.curvature)
	if best == q.lo || best == q.hi {
		gap += (best - theta) * (r - best/q.curvature)
	}
	return gap, excess
}

// divergence returns one term of the Kullback–Leibler divergence, in the form
// p′·log(p′/p) − p′ + p that is never negative, given the logarithm of p.
func divergence(next, logP float64) float64 {
	p := math.Exp(logP)
	switch change := next/p - 1; {
	case next == 0:
		return p
	case math.Abs(change) < 0.5:
		return p * max((1+change)*math.Log1p(change)-change, 0) // which does not cancel
	}
	return next*(math.Log(next)-logP) - next + p
}
