package spy

import (
	"cmp"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
)

const (
	// A run is diverging after this many setbacks in a row. A false alarm costs
	// a guarded run one full exchange, but would end an unguarded one, which
	// therefore waits much longer.
	guardedSetbacks, unguardedSetbacks = 3, 20
	// growth is what each alarm multiplies π by.
	growth = 3
	// noise is a relative rise of the objective that rounding cannot explain.
	noise = 1e-12
)

// safeguard notices divergence (thesis, 3.2.2), and answers it with more exploration.
type safeguard struct {
	run     *engine.Run
	master  *dave.Master
	pi      float64
	guarded bool
	// The user sets π as flag, which is π times unit.
	flag string
	unit float64

	// rose says that the last certified objective was above the best.
	rose bool
	// setbacks counts the certificates since the last good one, and lowest and
	// leastError are the records that a good one breaks.
	setbacks           int
	lowest, leastError float64
	// retreats counts the returns to the best point.
	retreats int
}

// Certified implements dave.Variant.
func (s *safeguard) Certified(c problem.Certificate) {
	s.rose = c.Objective > s.run.Best.Objective*(1+noise)
	gained := s.lowest == 0 || c.Objective < s.lowest*(1-noise) || c.Error < s.leastError
	if gained {
		s.lowest, s.leastError = s.run.Best.Objective, min(c.Error, cmp.Or(s.leastError, c.Error))
	}
	// A run that stands still is not diverging, but it waits for a coordinate
	// that its masks seldom take, and the same remedy helps.
	s.setbacks++
	if !s.rose && (gained || !s.guarded) {
		s.setbacks = 0
	}
	// With π = 1 the method is DAve-PG, which needs no help.
	if s.pi < 1 && (s.guarded && s.setbacks >= guardedSetbacks || s.setbacks >= unguardedSetbacks) {
		s.Exploded()
	}
}

// Exploded implements dave.Variant.
func (s *safeguard) Exploded() {
	switch {
	case s.pi == 1 || s.run.Best == nil:
		s.master.Diverge("try --standardize, or another --method")
	case !s.guarded:
		s.master.Diverge("raise " + s.flag + ", or drop --no-safeguard")
	default:
		before := s.pi
		s.pi, s.setbacks, s.retreats = min(growth*s.pi, 1), 0, s.retreats+1
		s.run.Notef("not converging with %s %.4g: going back to the best point with %.4g", s.flag, before*s.unit, s.pi*s.unit)
		s.master.Restart(s.run.Best.Point)
	}
}
