package spy

import (
	"cmp"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
)

const (
	// A run is diverging after this many failures in a row. A false alarm costs
	// a guarded run one full exchange, but would end an unguarded one, which
	// therefore waits much longer.
	guardedFailures, unguardedFailures = 3, 20
	// piGrowth is what each alarm multiplies π by.
	piGrowth = 3
	// minChange is a relative change of the objective that rounding cannot explain.
	minChange = 1e-12
)

// safeguard notices divergence (thesis, 3.2.2), and answers it with more exploration.
type safeguard struct {
	run     *engine.Run
	master  fixedstep.Asynchronous
	pi      float64
	guarded bool
	// The user gives π through this setting, which is π times unit.
	setting string
	unit    float64

	// rose says that the last certified objective was above the best.
	rose bool
	// A certificate is a failure unless it breaks one of these records. failures
	// counts those in a row.
	minObjective, minError float64
	failures               int
	// restarts counts the returns to the best point.
	restarts int
}

// Certified implements fixedstep.Variant.
func (s *safeguard) Certified(c problem.Certificate) {
	s.rose = c.Objective > s.run.Best.Objective*(1+minChange)
	gained := s.minObjective == 0 || c.Objective < s.minObjective*(1-minChange) || c.Error < s.minError
	if gained {
		s.minObjective = s.run.Best.Objective
		s.minError = min(c.Error, cmp.Or(s.minError, c.Error))
	}
	// A run that stands still is not diverging, but it waits for a coordinate
	// that its masks seldom take, and the same remedy helps.
	s.failures++
	if !s.rose && (gained || !s.guarded) {
		s.failures = 0
	}
	// With π = 1 the method is DAve-PG, which needs no help.
	if s.pi < 1 && (s.guarded && s.failures >= guardedFailures || s.failures >= unguardedFailures) {
		s.Overflowed()
	}
}

// Overflowed implements fixedstep.Variant.
func (s *safeguard) Overflowed() {
	switch {
	case s.pi == 1 || s.run.Best == nil:
		s.master.Diverge(fixedstep.DivergenceRemedy)
	case !s.guarded:
		s.master.Diverge("raise " + s.setting + ", or drop Settings.NoSafeguard")
	default:
		before := s.pi
		s.pi = min(piGrowth*s.pi, 1)
		s.failures = 0
		s.restarts++
		s.run.Notef("not converging with %s=%.4g: going back to the best point with %.4g", s.setting, before*s.unit, s.pi*s.unit)
		s.master.Restart(s.run.Best.Point)
	}
}
