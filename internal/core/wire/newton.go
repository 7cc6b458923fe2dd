package wire

import (
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
)

// Newton makes an Evaluate one of Newton's method. Its numbers and those of the
// reply are exact, and the reply has no rounded gradient on the working set.
type Newton struct {
	// Linearise asks for the quadratic model of the loss at the point, with Floor and
	// KeepFixed as in shard.Shard.Linearise. The reply holds the model's gradient,
	// and its Hessian in the Form given.
	Linearise, KeepFixed bool
	Floor                float64
	Form                 HessianForm
	// Direction is a step from the point. The reply gives the loss's slope along it at
	// each of those Lengths. A Scan is of the model's dual point after the whole step.
	Direction, Lengths []float64
}

// HessianForm says how a Hessian is sent.
type HessianForm int

// The forms.
const (
	NoHessian   HessianForm = iota
	GramHessian             // the lower triangle, by rows
	RootHessian             // the rows of the triangular factor of a QR decomposition, as many as are not zero
)

func (m *Newton) code(c *coder) {
	c.flags(&m.Linearise, &m.KeepFixed)
	c.float(&m.Floor)
	c.count((*int)(&m.Form))
	if m.Form > RootHessian {
		c.fail(errRange)
	}
	c.floats(&m.Direction, &m.Lengths)
}

// NewtonReply answers Newton.
type NewtonReply struct {
	// Noise bounds the rounding of each entry of Gradient. InputRounding comes with a
	// Hessian; see shard.Shard.InputRounding.
	Gradient, Noise        []float64
	Hessian, InputRounding []float64
	Slopes                 []float64
}

func (m *NewtonReply) code(c *coder) {
	c.floats(&m.Gradient, &m.Noise, &m.Hessian, &m.InputRounding, &m.Slopes)
}

// Smooth has a worker replace its piecewise linear loss with a smoothed one; see
// shard.Shard.Smooth. With Forget the multipliers start from zero, and with Restart
// the worker begins its method afresh.
type Smooth struct {
	Width           float64
	Point           space.Point
	Forget, Restart bool
}

func (m *Smooth) code(c *coder) {
	c.float(&m.Width)
	c.vector(&m.Point)
	c.flags(&m.Forget, &m.Restart)
}

func (m *Smooth) coordinates() int { return len(m.Point.Index) }

// Smoothed answers Smooth.
type Smoothed struct{}

func (*Smoothed) code(*coder) {}

// gapStats codes the statistics of a scan, but for the Loss that its reply has anyway.
// Those that only some methods use cost nothing where they are zero.
func (c *coder) gapStats(s *problem.GapStats) {
	newton, unsmoothed := s.FenchelYoung.Constant != 0 || s.Excess != 0 || s.NewlyFixed != 0, s.Unsmoothed != nil
	c.flags(&newton, &unsmoothed)
	c.float(&s.FenchelYoung.Linear, &s.FenchelYoung.Quadratic, &s.SlopeSquare, &s.ColumnSquare)
	c.powerOfTwo(&s.ScoreError)
	c.floats(&s.Sum, &s.Gram, &s.Max)
	if newton {
		c.float(&s.FenchelYoung.Constant, &s.Excess)
		c.count(&s.NewlyFixed)
	}
	if optional(c, &s.Unsmoothed, unsmoothed) {
		c.float(&s.Unsmoothed.Loss, &s.Unsmoothed.FenchelYoung.Constant, &s.Unsmoothed.FenchelYoung.Linear)
	}
}
