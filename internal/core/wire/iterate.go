package wire

import "github.com/spyglass/spyglass/internal/core/space"

// Lipschitz asks a worker for the Lipschitz constant of its loss's gradient.
type Lipschitz struct{}

func (*Lipschitz) code(*coder) {}

// LipschitzReply answers Lipschitz.
type LipschitzReply struct{ Constant float64 }

func (m *LipschitzReply) code(c *coder) { c.float(&m.Constant) }

// Iterate gives a worker of a fixed-step method a point, and asks for its
// Update. Both sides remember the parameters, the point and the Always last sent,
// and it carries only their changes. Package fixedstep gives the rules.
type Iterate struct {
	// Restart says that the point, and the worker's own point, count from zero again.
	Restart bool
	// Params, if any, replaces the last.
	Params *StepParams
	// Support lists the coordinates that join or leave the point's support, and
	// Change is what to add on the new support. A zero is therefore exact.
	Support []space.Coordinate
	Change  []float64
	// Always lists the coordinates that join or leave those that are in every mask.
	Always []space.Coordinate
}

// StepParams says what a worker is to do with a point.
type StepParams struct {
	// Step is γ.
	Step float64
	// Probability is the probability that the mask takes a coordinate that is not in every mask.
	Probability float64
	// Damping is the part of its move that one that is in every mask gives up.
	Damping float64
	// FollowSupport says that the point's support is in every mask, in place of Always.
	FollowSupport bool
	// Quantise asks for changes rounded by RoundToFloat32.
	Quantise bool
	// Gram asks for the point's product with the Gram matrix instead of a step.
	Gram bool
	// Repeats, if above 1, asks for that many proximal gradient steps, for which
	// the worker needs its Share and L1. The point is then the master's average.
	Repeats   int
	Share, L1 float64
}

func (m *Iterate) code(c *coder) {
	terms := m.Params != nil
	c.flags(&m.Restart, &terms)
	if optional(c, &m.Params, terms) {
		t := m.Params
		c.flags(&t.FollowSupport, &t.Quantise, &t.Gram)
		c.count(&t.Repeats)
		c.float(&t.Step, &t.Probability, &t.Damping)
		if t.Repeats > 1 {
			c.float(&t.Share, &t.L1)
		}
	}
	indices(c, &m.Support)
	c.changes(&m.Change)
	indices(c, &m.Always)
}

func (m *Iterate) coordinates() int { return len(m.Change) + len(m.Always) }

// Update answers Iterate.
type Update struct {
	// Loss is the shard's mean loss at the point.
	Loss float64
	// Change is what the worker has added to its own point, on the mask. Both
	// sides draw the mask from the run's seed, so it is not sent.
	Change []float64
}

func (m *Update) code(c *coder) {
	c.float(&m.Loss)
	c.changes(&m.Change)
}

func (m *Update) coordinates() int { return len(m.Change) }

// EvaluateInner is an Evaluate for an inner problem's distance. It has a working set of its
// own, and so
// leaves the certificates' exchange undisturbed.
type EvaluateInner struct{ Evaluate }

// EvaluatedInner answers EvaluateInner.
type EvaluatedInner struct{ Evaluated }
