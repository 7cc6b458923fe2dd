package nonsmooth

// The atoms from which pdcd's programs f(x) + g(x) + h(Ax) are made. They know a
// variable by its id: a place in the primal program, and a row in the dual one.

// smooth is an atom for f. It keeps whatever residuals it needs.
type smooth interface {
	partial(id int) float64
	// move tells it that a variable has changed.
	move(id int, change float64)
}

// proximal is an atom for g, which splits into blocks; see problem.Regulariser.StepBlock.
type proximal interface {
	StepBlock(next, x, g, d []float64, first int)
}

// linear is the smooth atom with that gradient.
type linear []float64

func (l linear) partial(id int) float64 { return l[id] }
func (linear) move(int, float64)        {}

// box is the proximal atom that keeps each row's α between weight·lo and weight·hi.
type box struct{ *rowSlopes }

func (b box) StepBlock(next, x, g, d []float64, i int) {
	next[0] = clip(x[0]-g[0]/d[0], b.weight[i]*b.lo[i], b.weight[i]*b.hi[i])
}

// piecewiseLinear is the atom for each row of h: the maximum of y·(Ax − offset)
// over lo ≤ y ≤ hi. That is a hinge or pinball loss or, with no bounds, an equality constraint.
type piecewiseLinear struct {
	lo, hi, offset float64
	// dualStep, times the program's primalWeight, is how far y moves in an epoch
	// for a unit of residual.
	dualStep float64
}
