package nonsmooth

// The atoms from which pdcd's programs f(x) + g(x) + h(Ax) are made. They know a
// variable by its name, which is a place or a row.

// smooth is an atom for f. It keeps whatever residuals it needs.
type smooth interface {
	partial(name int) float64
	// move tells it that a variable has changed.
	move(name int, change float64)
}

// proximal is an atom for g, which splits into blocks; see problem.Penalty.StepBlock.
type proximal interface {
	StepBlock(next, x, g, d []float64, first int)
}

// linear is the smooth atom with that gradient.
type linear []float64

func (l linear) partial(name int) float64 { return l[name] }
func (linear) move(int, float64)          {}

// box is the proximal atom that keeps each row's α within its weight times its slopes.
type box struct{ *kinks }

func (b box) StepBlock(next, x, g, d []float64, i int) {
	next[0] = clip(x[0]-g[0]/d[0], b.weight[i]*b.lo[i], b.weight[i]*b.hi[i])
}

// ramp is the atom for each row of h: the largest of y·(Ax − offset) over y from
// lo to hi. That is a hinge or a pinball or, with no bounds, an equality.
type ramp struct {
	lo, hi, offset float64
	// reach, times the program's balance, is how far y moves in an epoch for a
	// unit of residual.
	reach float64
}
