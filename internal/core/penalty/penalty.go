// Package penalty holds the penalties P that l1 multiplies. Each is a sum of
// seminorms over blocks of consecutive coordinates. A new penalty is one file and
// one case in New.
package penalty

import (
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/space"
)

// The penalties, by the names that users give.
const (
	L1             = "l1"
	Group          = "group"
	TotalVariation = "tv"
)

// Penalty is P on one problem's coordinates. It knows nothing of intercepts.
type Penalty interface {
	Traits() Traits
	// Block returns the coordinates, lo up to hi, of the block that holds c.
	Block(c space.Coordinate) (lo, hi space.Coordinate)
	// Value returns the seminorm of one block.
	Value(block []float64) float64
	// Prox replaces a block with the proximal point of t times the seminorm.
	Prox(block []float64, t float64)
	// DualNorm bounds the dual norm of any block that is within errorBound of g
	// and orthogonal to the null space.
	DualNorm(g, errorBound []float64) float64
	// NullSpace returns a basis of the directions along which P is zero. Each is
	// given as the coordinates where it is 1, and no two share a coordinate.
	NullSpace() [][]space.Coordinate
}

// Traits is what the rest of the program may assume of a penalty.
type Traits struct {
	// Thresholds says that a block is zero at the optimum just when the norm of the
	// gradient there is at most l1. Working sets, screening, factors and the sign
	// constraint all rest on that. Such a penalty is a Thresholding.
	Thresholds bool
	// Elementwise says that every block is one coordinate.
	Elementwise bool
	// TakesGroups says that the user defines the blocks.
	TakesGroups bool
}

// Thresholding is a Penalty whose proximal step is cheap in any diagonal metric.
type Thresholding interface {
	Penalty
	// MaxBlockSize returns the most coordinates in any block.
	MaxBlockSize() int
	// DiagonalProx sets the block x to the minimiser of
	//
	//	Σ ½·(d[k] + l2)·x[k]² − v[k]·x[k] + t·Value(x),
	//
	// over x ≥ 0 if nonNegative, and fills in its Jacobian by v.
	DiagonalProx(x, v, d []float64, t, l2 float64, nonNegative bool, jacobian ProxJacobian)
}

// ProxJacobian is diag(Diagonal) plus uuᵀ in each block, u being that block of Outer.
type ProxJacobian struct{ Diagonal, Outer []float64 }

// Differences is a Penalty on the differences between neighbouring features. Its
// solutions are sparse in those jumps, and not in the coordinates.
type Differences interface {
	Penalty
	onDifferences()
}

// Layout says how a problem's coordinates make blocks.
type Layout struct {
	Space space.Space
	// GroupSize, unless zero, makes every so many consecutive features a group.
	GroupSize int
	// GroupEnds holds the position after each listed group. Those come first, and
	// any other feature is a group of its own.
	GroupEnds []space.Position
}

// New returns the penalty of that name.
func New(name string, l Layout) (Penalty, error) {
	switch name {
	case L1:
		return lasso{}, nil
	case Group:
		return &group{Layout: l}, nil
	case TotalVariation:
		return &variation{l.Space}, nil
	}
	return nil, usage.Errorf("unknown penalty %q; choose from l1, group, tv", name)
}

// TraitsOf returns the traits of the named penalty, which no layout changes.
func TraitsOf(name string) (Traits, error) {
	p, err := New(name, Layout{})
	if err != nil {
		return Traits{}, err
	}
	return p.Traits(), nil
}
