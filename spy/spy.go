// Package spy is the SPY family of Grishchenko's thesis (chapters 3 and 4):
// DAve-PG in which a worker computes and sends only a random mask of
// coordinates. Each method is a dave.Variant, and its workers are dave's.
package spy

import (
	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
)

// The default and the least probability π with which a mask explores a coordinate.
const (
	DefaultPi = 0.1
	MinPi     = 1e-9
)

// steady is a method that converges whatever π, and whose law of masks is set once.
type steady struct {
	master *dave.Master
	// mask is asked at the end of the first epoch, which is a full exchange.
	mask func(*dave.Master) dave.Mask
}

func newSteady(run *engine.Run, mask func(*dave.Master) dave.Mask) engine.Master {
	s := &steady{mask: mask}
	s.master = dave.NewVariant(run, s)
	return s.master
}

func (s *steady) Epoch() bool {
	if s.mask != nil {
		s.master.Mask, s.mask = s.mask(s.master), nil
	}
	return true
}

func (s *steady) Certified(problem.Certificate) {}

func (s *steady) Exploded() { s.master.Diverge("raise --pi, or try --standardize") }

// NewUniform returns the master of U-SPY (algorithm 12), whose mask takes every
// coordinate with probability pi. It needs about 1/pi times DAve-PG's epochs.
func NewUniform(run *engine.Run, pi float64) engine.Master {
	return newSteady(run, func(*dave.Master) dave.Mask { return dave.Mask{Probability: pi} })
}

// NewScaled returns the master of S-SPY (algorithm 14), which takes any fixed
// probabilities and scales each move by the least of them over its own. Here
// they are 1 on the support of the first iterate, and pi elsewhere.
func NewScaled(run *engine.Run, pi float64) engine.Master {
	return newSteady(run, func(m *dave.Master) dave.Mask {
		return dave.Mask{Probability: pi, Always: m.Point().Index, Damping: 1 - pi}
	})
}

// NewIdentifyingScaled returns the master of IS-SPY (algorithm 15): I-SPY's
// mask, with the moves on the support scaled by pi.
func NewIdentifyingScaled(run *engine.Run, pi float64) engine.Master {
	return newSteady(run, func(*dave.Master) dave.Mask { return dave.Mask{Probability: pi, FollowSupport: true, Damping: 1 - pi} })
}

// identifying is I-SPY.
type identifying struct {
	safeguard
}

// NewIdentifying returns the master of I-SPY (algorithm 13), whose mask takes
// the point's support, and each other coordinate with probability pi. Once the
// support is found it runs at DAve-PG's rate, but before that it can diverge:
// then, if guarded, it goes back to its best point with a larger pi.
func NewIdentifying(run *engine.Run, pi float64, guarded bool) engine.Master {
	s := &identifying{safeguard{run: run, pi: pi, guarded: guarded, flag: "--pi", unit: 1}}
	s.master = dave.NewVariant(run, s)
	return s.master
}

func (s *identifying) Epoch() bool {
	s.master.Mask = dave.Mask{Probability: s.pi, FollowSupport: true}
	return true
}
