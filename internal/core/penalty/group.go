package penalty

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/space"
)

// group is the sum of the groups' Euclidean norms. A group holds every output of its features.
type group struct {
	euclidean
	Layout
}

func (*group) Traits() Traits { return Traits{Thresholds: true, TakesGroups: true} }

func (g *group) Block(c space.Coordinate) (lo, hi space.Coordinate) {
	position, _ := g.Space.Split(c)
	first, end := g.positions(position)
	return g.Space.Coordinate(first, 0), g.Space.Coordinate(end, 0)
}

// positions returns those of the group that holds the given one.
func (g *group) positions(position space.Position) (lo, hi space.Position) {
	if size := space.Position(g.GroupSize); size > 0 {
		lo = position - position%size
		return lo, min(lo+size, g.Space.InterceptPosition())
	}
	k, _ := slices.BinarySearch(g.GroupEnds, position+1)
	switch k {
	case len(g.GroupEnds):
		return position, position + 1
	case 0:
		return 0, g.GroupEnds[0]
	}
	return g.GroupEnds[k-1], g.GroupEnds[k]
}

func (g *group) MaxBlockSize() int {
	size, start := max(g.GroupSize, 1), space.Position(0)
	for _, end := range g.GroupEnds {
		size = max(size, int(end-start))
		start = end
	}
	return size * g.Space.Outputs
}

// Length returns the Euclidean norm of x.
func Length(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += v * v
	}
	return math.Sqrt(sum)
}

// euclidean is the Euclidean norm of a block.
type euclidean struct{}

func (euclidean) Value(x []float64) float64                { return Length(x) }
func (euclidean) DualNorm(g, errorBound []float64) float64 { return Length(g) + Length(errorBound) }
func (euclidean) NullSpace() [][]space.Coordinate          { return nil }

func (euclidean) Prox(x []float64, t float64) {
	length := Length(x)
	if length <= t {
		clear(x)
		return
	}
	for k := range x {
		x[k] *= 1 - t/length
	}
}

func (euclidean) DiagonalProx(x, v, d []float64, t, l2 float64, nonNegative bool, jacobian ProxJacobian) {
	clear(jacobian.Diagonal)
	clear(jacobian.Outer)
	for k, value := range v {
		x[k] = value
		if nonNegative {
			x[k] = max(value, 0)
		}
	}
	if Length(x) <= t {
		clear(x)
		return
	}
	across := 0.0 // the penalty's curvature across the direction of x
	if t > 0 {
		length := proxLength(x, d, t, l2)
		if length == 0 {
			clear(x)
			return
		}
		across = t / length
	}
	along := 0.0
	for k, value := range x {
		if value == 0 && nonNegative {
			continue
		}
		jacobian.Diagonal[k] = 1 / (d[k] + l2 + across)
		x[k] = value * jacobian.Diagonal[k]
		along += x[k] * x[k] * (d[k] + l2) * jacobian.Diagonal[k]
	}
	if across > 0 {
		scale := math.Sqrt(across / along)
		for k := range x {
			jacobian.Outer[k] = scale * jacobian.Diagonal[k] * x[k]
		}
	}
}

// proxLength returns the length n of the minimiser, which is
// x[k] = v[k]·n/((d[k] + l2)·n + t), by Newton's method on 1/‖x(n)/n‖ = 1. That
// function is concave in n, so the iterates rise from zero to the root.
func proxLength(v, d []float64, t, l2 float64) float64 {
	// The steps reach the rounding of n long before maxSteps.
	const maxSteps, rounding = 100, 1e-15
	n := 0.0
	for range maxSteps {
		square, slope := 0.0, 0.0
		for k, value := range v {
			denominator := (d[k]+l2)*n + t
			share := value * value / (denominator * denominator)
			square += share
			slope += share * (d[k] + l2) / denominator
		}
		step := square * (math.Sqrt(square) - 1) / slope
		n += max(step, 0)
		if !(step > rounding*n) {
			break
		}
	}
	return n
}
