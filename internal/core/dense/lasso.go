package dense

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

const (
	// productRounding is the error of a column's product with a vector, over their norms.
	productRounding = 1e-15
	// A column takes part in a combination if it is more than this part of it. Less is rounding.
	minShare = 1e-9
	// An active-set method takes a pivot or two for each column. These bound it where rounding makes it cycle.
	pivotsPerColumn, minPivots = 20, 100
)

// Lasso is the problem of minimising, over the step d,
//
//	Gradient·d + ½·dᵀHd + Σ Threshold[j]·|X[j] + d[j]|.
type Lasso struct {
	X, Gradient, Threshold []float64
	// Noise bounds the rounding in each entry of Gradient. An optimality condition
	// that is met to within it counts as met.
	Noise []float64
	// The first NonNegative entries of X + d may not be below zero.
	NonNegative int
}

// Solution is the minimiser of a Lasso.
type Solution struct {
	// Step is d. It is exactly −X where the minimiser is zero.
	Step []float64
	// Gradient is that of the quadratic at the minimiser, set to meet the optimality
	// conditions exactly. If Exact, that changes it only by rounding.
	Gradient []float64
	// Curvature is dᵀHd.
	Curvature float64
	// Exact says that the step is the minimiser, and that H is resolved along it.
	Exact bool
	// Singular says that the objective falls along a direction in which H is zero to
	// within its rounding, so that no minimiser could be found.
	Singular bool
}

// activeSet is the state of one solve.
type activeSet struct {
	*Root
	Lasso
	Solution
	// sign is that of X + Step where there is a kink at zero. It is zero where the
	// point is held at that kink, and where there is none.
	sign []float64
	// passed marks the columns that were found to offer nothing, since the last change of the basic ones.
	passed []bool
}

// Minimise solves the problem by a primal active-set method. It takes Newton steps
// in the basic columns, drops one that reaches zero, and adds the worst violator of
// the optimality conditions. Unlike coordinate descent it is not slowed by columns
// that are nearly dependent. The basic columns stay, for the next problem to start from.
func (r *Root) Minimise(p Lasso) Solution {
	s := &activeSet{Root: r, Lasso: p, sign: make([]float64, r.n), passed: make([]bool, r.n)}
	s.Step, s.Exact = make([]float64, r.n), true
	s.begin()
	solved := false
	for pivots := 0; pivots < minPivots+pivotsPerColumn*r.n && !solved && !r.abandoned.now(); pivots++ {
		solved = s.newtonStep() && !s.pivot()
	}
	s.Exact = s.Exact && solved && !s.Singular
	s.Solution.Gradient, s.Curvature = s.gradient()
	for j, g := range s.Solution.Gradient {
		s.Solution.Gradient[j] = g - s.violation(j, g)
		if s.sign[j] != 0 || s.isFree(j) {
			s.Solution.Gradient[j] = -s.Threshold[j] * s.sign[j]
		}
	}
	return s.Solution
}

func (s *activeSet) isFree(j int) bool { return s.Threshold[j] == 0 && j >= s.NonNegative }

// begin makes the free columns and the support basic, as far as they are independent.
func (s *activeSet) begin() {
	for _, row := range s.rows {
		row[s.n] = 0
	}
	for j, x := range s.X {
		if !s.isFree(j) && x != 0 {
			s.sign[j] = math.Copysign(1, x)
		}
	}
	for _, j := range slices.Backward(slices.Clone(s.basic)) {
		if !s.isFree(j) && s.sign[j] == 0 {
			s.remove(j)
		}
	}
	// Taking the clearly independent columns first keeps the step short where it is not unique.
	for _, minPart := range []float64{clearlyIndependent, clearlyIndependent * clearlyIndependent, 0} {
		for _, j := range s.order {
			if !s.isBasic[j] && (s.isFree(j) || s.sign[j] != 0) && s.leftOf(j) >= minPart*s.norm[j] && !s.abandoned.now() {
				s.add(j)
			}
		}
	}
}

// gradient returns that of the quadratic after the step so far, and dᵀHd.
func (s *activeSet) gradient() (g []float64, curvature float64) {
	g = slices.Clone(s.Lasso.Gradient)
	for _, row := range s.rows {
		if v := row[s.n]; v != 0 {
			sparse.Axpy(g, v, row[:s.n])
			curvature += v * v
			s.Work += int64(s.n / flopsPerWork)
		}
	}
	return g, curvature
}

// violation returns the subgradient of least size in column j, given the quadratic's gradient there.
func (s *activeSet) violation(j int, g float64) float64 {
	t := s.Threshold[j]
	switch {
	case s.sign[j] != 0:
		return g + t*s.sign[j]
	case g < -t:
		return g + t
	case g > t && j >= s.NonNegative:
		return g - t
	}
	return 0
}

// newtonStep minimises over the basic columns, as far as their signs allow. It
// reports whether it got there. If not, the column that reached zero has been removed.
func (s *activeSet) newtonStep() bool {
	g, _ := s.gradient()
	for _, j := range s.basic {
		g[j] = -(g[j] + s.Threshold[j]*s.sign[j])
	}
	z := s.solveTransposed(g)
	direction := s.solve(z)
	length, blocking := s.ratioTest(direction, 1)
	sparse.Axpy(s.Step, length, direction)
	for i, value := range z {
		s.rows[i][s.n] += length * value
	}
	if blocking < 0 {
		return true
	}
	s.holdAtZero(blocking)
	if length == 0 {
		// It had just been added, and rounding has turned it back.
		s.passed[blocking] = true
	} else {
		clear(s.passed)
	}
	return false
}

// ratioTest returns how far the point can go along the direction, up to limit, and
// the column that then reaches zero, or -1.
func (s *activeSet) ratioTest(direction []float64, limit float64) (length float64, blocking int) {
	length, blocking = limit, -1
	for j, d := range direction {
		if d*s.sign[j] < 0 {
			if reach := max(-(s.X[j]+s.Step[j])/d, 0); reach <= length {
				length, blocking = reach, j
			}
		}
	}
	return length, blocking
}

func (s *activeSet) holdAtZero(j int) {
	s.Step[j], s.sign[j] = -s.X[j], 0
	if s.isBasic[j] {
		s.remove(j)
	}
}

// pivot lets the worst violator outside the basic columns move. It reports whether there was one.
func (s *activeSet) pivot() bool {
	g, curvature := s.gradient()
	noise := slices.Clone(s.Noise)
	sparse.Axpy(noise, productRounding*math.Sqrt(curvature), s.norm)
	for !s.abandoned.now() {
		j := s.worstViolator(g, noise)
		if j < 0 {
			return false
		}
		violation, before := s.violation(j, g[j]), s.sign[j]
		if before == 0 && !s.isFree(j) {
			s.sign[j] = -math.Copysign(1, violation)
		}
		combination := s.add(j)
		if combination == nil || s.followNullSpace(j, combination, g, noise) {
			return true
		}
		s.sign[j] = before
		s.passed[j] = true
	}
	return false
}

// worstViolator returns the column whose violation is the largest beside its norm, or -1.
func (s *activeSet) worstViolator(g, noise []float64) int {
	worst, largest := -1, 0.0
	for j := range g {
		if size := math.Abs(s.violation(j, g[j])); !s.isBasic[j] && !s.passed[j] && size > noise[j] && size/s.norm[j] > largest {
			worst, largest = j, size/s.norm[j]
		}
	}
	s.Work += int64(s.n)
	return worst
}

// followNullSpace deals with a violator j that is a combination of the basic
// columns. Trading it for them leaves the quadratic term as it is, so the objective
// is linear that way, and the point goes downhill until some column reaches zero.
// It reports whether the point moved.
func (s *activeSet) followNullSpace(j int, combination, g, noise []float64) bool {
	slope, slopeNoise := g[j]+s.Threshold[j]*s.sign[j], noise[j]
	for _, b := range s.basic {
		slope -= combination[b] * (g[b] + s.Threshold[b]*s.sign[b])
		slopeNoise += math.Abs(combination[b]) * noise[b]
	}
	if math.Abs(slope) <= slopeNoise || slope*s.violation(j, g[j]) < 0 {
		return false
	}
	downhill := -math.Copysign(1, slope)
	direction, significant := make([]float64, s.n), make([]float64, s.n)
	sparse.Axpy(direction, -downhill, combination)
	direction[j] = downhill
	for b, d := range direction {
		if math.Abs(d)*s.norm[b] >= minShare*s.norm[j] {
			significant[b] = d
		}
	}
	// Past this length, the curvature that was too small to resolve would matter.
	rest := s.rows[len(s.basic):]
	left := s.leftOf(j)
	length, blocking := s.ratioTest(significant, math.Abs(slope)/left/left)
	if blocking < 0 {
		s.Singular = true
		return false
	}
	sparse.Axpy(s.Step, length, direction)
	for _, row := range rest {
		row[s.n] += length * downhill * row[j]
	}
	s.Exact = s.Exact && s.norm[j] == 0
	s.holdAtZero(blocking)
	if blocking != j {
		s.add(j)
	}
	clear(s.passed)
	return true
}
