package dense

import (
	"cmp"
	"math"
	"slices"
)

const (
	// A column that has no kink is left alone if its pivot is below this part of its
	// diagonal: nothing would bound its step. Any other needs only what ridge gives it.
	minFreePivot, minPivot = 1e3 * ridge, ridge / 1e2
	// At most this many violators enter at once, or an eighth of the active columns if that is more.
	minEntering, activePerEntering = 4, 8
)

// Bound says which values a column of a Hessian's problem may take.
type Bound uint8

// The bounds.
const (
	Unbounded Bound = iota
	NonNegative
	// Held columns keep their value.
	Held
)

// Quadratic is the problem of minimising, over z,
//
//	Gradient·(z − X) + ½·(z − X)ᵀH(z − X) + Σ Threshold[j]·|z[j]|.
type Quadratic struct {
	X, Gradient, Threshold []float64
	Bound                  []Bound
	// Slack is how far an optimality condition may be violated at zero.
	Slack float64
}

// warmSolve is the state of one Hessian.Minimise.
type warmSolve struct {
	*Hessian
	Quadratic
	// sign is that of X where there is a kink at zero, or the one with which a column enters.
	sign []float64
	// refused marks the columns that could not enter.
	refused []bool
}

// Minimise moves X to the minimiser, and Gradient to the quadratic's gradient there. It
// is a primal active-set method that starts from X's support, and lets several violators
// enter at once. It reports false if it gave up, at a point that is no worse than X.
func (h *Hessian) Minimise(q Quadratic, abandoned Abandoned) bool {
	n := h.Len()
	s := warmSolve{h, q, make([]float64, n), make([]bool, n)}
	for j, x := range q.X {
		if s.hasKink(j) && x != 0 {
			s.sign[j] = math.Copysign(1, x)
		}
	}
	for k, j := range slices.Backward(h.active) {
		if s.hasKink(j) && s.sign[j] == 0 {
			h.deactivate(k)
		}
	}
	for j := range n {
		if !h.isActive[j] && q.Bound[j] != Held && (s.sign[j] != 0 || !s.hasKink(j)) && !abandoned.now() {
			s.enter(j)
		}
	}
	for range minPivots + n {
		s.minimiseActive()
		if abandoned.now() {
			return false
		}
		if !s.addViolators() {
			return true
		}
	}
	return false
}

func (s *warmSolve) hasKink(j int) bool { return s.Threshold[j] > 0 || s.Bound[j] == NonNegative }

func (s *warmSolve) enter(j int) bool {
	minPart := minFreePivot
	if s.hasKink(j) {
		minPart = minPivot
	}
	s.refused[j] = !s.activate(j, minPart)
	return !s.refused[j]
}

// minimiseActive minimises over the active columns, and drops those that reach zero on the way.
func (s *warmSolve) minimiseActive() {
	// residual is minus the objective's gradient. A part of Newton's step takes that part off it.
	residual, step := s.onActive(s.Gradient), make([]float64, len(s.X))
	for k, j := range s.active {
		residual[k] = -residual[k] - s.Threshold[j]*s.sign[j]
	}
	for {
		direction := slices.Clone(residual)
		s.factor.solve(direction)
		s.Work += int64(len(direction) * (len(direction)/flopsPerWork + 4))
		length := 1.0
		for k, j := range s.active {
			length = min(length, s.reach(j, direction[k]))
		}
		for k, j := range slices.Backward(s.active) {
			move := length * direction[k]
			blocks := s.reach(j, direction[k]) <= length
			if blocks {
				move = -s.X[j]
			}
			s.X[j] += move
			step[j] += move
			residual[k] *= 1 - length
			if blocks {
				s.sign[j] = 0
				s.deactivate(k)
				residual = slices.Delete(residual, k, k+1)
			}
		}
		if length == 1 {
			break
		}
	}
	s.addTimes(s.Gradient, step)
}

// reach returns the multiple of a step d at which column j reaches its kink, or +Inf.
func (s *warmSolve) reach(j int, d float64) float64 {
	if d*s.sign[j] < 0 {
		return max(-s.X[j]/d, 0)
	}
	return math.Inf(1)
}

// addViolators makes the worst violators active, and reports whether there were any.
func (s *warmSolve) addViolators() (added bool) {
	type violator struct {
		column int
		size   float64
	}
	var violators []violator
	for j, g := range s.Gradient {
		if s.isActive[j] || s.refused[j] || s.Bound[j] == Held || s.Bound[j] == NonNegative && g > 0 {
			continue
		}
		if excess := math.Abs(g) - s.Threshold[j]; excess > s.Slack {
			violators = append(violators, violator{j, excess * excess / s.rows[j][j]})
		}
	}
	s.Work += int64(len(s.X))
	slices.SortStableFunc(violators, func(a, b violator) int { return cmp.Compare(b.size, a.size) })
	room := max(minEntering, len(s.active)/activePerEntering)
	for _, v := range violators {
		if room > 0 && s.enter(v.column) {
			s.sign[v.column] = -math.Copysign(1, s.Gradient[v.column])
			added = true
			room--
		}
	}
	return added
}
