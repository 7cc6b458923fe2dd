package wire

import (
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
)

// Solve gives a one-machine solver its task. The reply certifies the start.
type Solve struct {
	L1, Tol float64
	Start   space.Point
	// Order, Sampling and Sample are the settings of those names; zero
	// values mean the defaults.
	Order, Sampling string
	Sample          float64
}

func (m *Solve) code(c *coder) {
	c.float(&m.L1, &m.Tol, &m.Sample)
	c.vector(&m.Start)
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
	// Passes is the same work in passes over the data; see engine.Run.Passes.
	Epochs, Passes, Subspaces int
	// Diverged says that the point is no longer finite.
	Certified, Diverged bool

	// If Certified, these are the solver's point and its certificate.
	Point       space.Point
	Certificate problem.Certificate
}

func (m *Advanced) code(c *coder) {
	c.count(&m.Epochs)
	c.count(&m.Passes)
	c.count(&m.Subspaces)
	c.flags(&m.Certified, &m.Diverged)
	if m.Certified {
		c.float(&m.Certificate.Objective, &m.Certificate.Gap, &m.Certificate.Error, &m.Certificate.Rounding)
		c.vector(&m.Point)
	}
}

func (m *Advanced) coordinates() int { return len(m.Point.Index) }
