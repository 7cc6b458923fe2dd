package wire

import (
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
)

// Solve gives a one-machine solver its task. The reply certifies the start.
type Solve struct {
	L1, Tol float64
	Start   space.Point
	// FindLambdaMax asks for λ_max, in place of a solution for L1.
	FindLambdaMax bool
	// Order, Sampling and Sample are the settings of those names; zero
	// values mean the defaults.
	Order, Sampling string
	Sample          float64
}

func (m *Solve) code(c *coder) {
	c.float(&m.L1, &m.Tol, &m.Sample)
	c.vector(&m.Start)
	c.flags(&m.FindLambdaMax)
	c.text(&m.Order)
	c.text(&m.Sampling)
}

func (m *Solve) coordinates() int { return len(m.Start.Index) }

// Advance asks a one-machine solver for a short period of work. If that uses up
// the Epochs allowed, which may be none, it ends with a certificate.
type Advance struct{ Epochs int }

func (m *Advance) code(c *coder) { c.count(&m.Epochs) }

// Advanced answers Solve and Advance with the work done since the last reply.
type Advanced struct {
	Epochs, Subspaces int
	// Diverged says that the point is no longer finite. FoundLambdaMax says that
	// L1 is the λ_max that was asked for.
	Certified, Diverged, FoundLambdaMax bool

	// If Certified, these are the solver's point and its certificate for L1.
	L1          float64
	Point       space.Point
	Certificate problem.Certificate
}

func (m *Advanced) code(c *coder) {
	c.count(&m.Epochs)
	c.count(&m.Subspaces)
	c.flags(&m.Certified, &m.Diverged, &m.FoundLambdaMax)
	if m.Certified {
		c.float(&m.L1, &m.Certificate.Objective, &m.Certificate.Gap, &m.Certificate.Error)
		c.vector(&m.Point)
	}
}

func (m *Advanced) coordinates() int { return len(m.Point.Index) }
