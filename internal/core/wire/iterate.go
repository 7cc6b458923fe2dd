package wire

// Gauge asks a worker for the Lipschitz constant of its loss's gradient.
type Gauge struct{}

func (*Gauge) code(*coder) {}

// Gauged answers Gauge.
type Gauged struct{ Smoothness float64 }

func (m *Gauged) code(c *coder) { c.float(&m.Smoothness) }

// Iterate gives a worker of a fixed-step method a point, and asks for its
// Update. Both sides remember the terms, the point and the anchor last sent,
// and it carries only their changes. Package dave gives the rules.
type Iterate struct {
	// Fresh says that the point, and the worker's own point, count from zero again.
	Fresh bool
	// Terms, if any, replaces the last.
	Terms *Terms
	// Support lists the coordinates that join or leave the point's support, and
	// Change is what to add on the new support. A zero is therefore exact.
	Support []int
	Change  []float64
	// Anchor lists the coordinates that join or leave the anchor: those that
	// are in every mask.
	Anchor []int
}

// Terms says what a worker is to do with a point.
type Terms struct {
	// Step is γ.
	Step float64
	// Chance is the probability that the mask takes a coordinate outside the anchor.
	Chance float64
	// Damping is the part of its move that a coordinate of the anchor gives up.
	Damping float64
	// Follow says that the point's support stands in for the anchor.
	Follow bool
	// Narrow asks for changes rounded by Narrow.
	Narrow bool
	// Gram asks for the point's product with the Gram matrix instead of a step.
	Gram bool
	// Repeats, if above 1, asks for that many proximal gradient steps, for which
	// the worker needs its Share and L1. The point is then the master's average.
	Repeats   int
	Share, L1 float64
}

func (m *Iterate) code(c *coder) {
	terms := m.Terms != nil
	c.flags(&m.Fresh, &terms)
	if optional(c, &m.Terms, terms) {
		t := m.Terms
		c.flags(&t.Follow, &t.Narrow, &t.Gram)
		c.count(&t.Repeats)
		c.float(&t.Step, &t.Chance, &t.Damping)
		if t.Repeats > 1 {
			c.float(&t.Share, &t.L1)
		}
	}
	c.indices(&m.Support)
	c.changes(&m.Change)
	c.indices(&m.Anchor)
}

func (m *Iterate) coordinates() int { return len(m.Change) + len(m.Anchor) }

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

// Audit is a Probe in a second exchange, which has a list of its own and so
// leaves the certificates' exchange undisturbed.
type Audit struct{ Probe }

// Audited answers Audit.
type Audited struct{ Report }
