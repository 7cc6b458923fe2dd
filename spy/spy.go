// Package spy holds the methods that send only the coordinates that matter. Choose
// one by giving its value as the Settings of spyglass.Options.
//
// [QN] is the default method, and the one to use. The others are the SPY family of
// Grishchenko, "Proximal optimization with automatic dimension reduction for
// large-scale learning", chapters 3 and 4. They are DAve-PG in which a worker
// computes and sends only a random mask of coordinates.
package spy

import (
	"cmp"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
)

// The default and the least probability π with which a mask explores a coordinate.
const (
	defaultPi = 0.1
	minPi     = 1e-9
)

// Uniform is U-SPY (algorithm 12), whose mask takes every coordinate with the same
// probability. It needs about 1/Pi times DAve-PG's epochs, and so saves nothing.
type Uniform struct {
	// Pi is that probability; zero means 0.1.
	Pi float64
}

// Method is how Spyglass runs the settings. Its types are internal.
func (s Uniform) Method() (engine.Method, error) {
	return withFixedLaw("u-spy", s.Pi, func(pi float64, _ space.Point) fixedstep.Mask {
		return fixedstep.Mask{Probability: pi}
	})
}

// Scaled is S-SPY (algorithm 14), which takes any fixed probabilities and scales
// each move by the least of them over its own. Here they are 1 on the support of
// the first iterate. It provably converges, but slowly.
type Scaled struct {
	// Pi is the probability of every other coordinate; zero means 0.1.
	Pi float64
}

// Method is how Spyglass runs the settings. Its types are internal.
func (s Scaled) Method() (engine.Method, error) {
	return withFixedLaw("s-spy", s.Pi, func(pi float64, first space.Point) fixedstep.Mask {
		return fixedstep.Mask{Probability: pi, Always: first.Index, Damping: 1 - pi}
	})
}

// IdentifyingScaled is IS-SPY (algorithm 15): the mask of [Identifying], with the
// moves on the support scaled by Pi. It provably converges, but slowly.
type IdentifyingScaled struct {
	// Pi is the probability of each coordinate outside the support; zero means 0.1.
	Pi float64
}

// Method is how Spyglass runs the settings. Its types are internal.
func (s IdentifyingScaled) Method() (engine.Method, error) {
	return withFixedLaw("is-spy", s.Pi, func(pi float64, _ space.Point) fixedstep.Mask {
		return fixedstep.Mask{Probability: pi, FollowSupport: true, Damping: 1 - pi}
	})
}

// Identifying is I-SPY (algorithm 13), whose mask takes the point's support and
// explores the other coordinates. Once the support is found it runs at DAve-PG's
// rate, on far fewer coordinates. Before that it can diverge.
type Identifying struct {
	// Pi is the probability of each coordinate outside the support; zero means 0.1.
	Pi float64
	// NoSafeguard ends a diverging run. Otherwise it goes back to its best point,
	// with a larger Pi.
	NoSafeguard bool
}

// Method is how Spyglass runs the settings. Its types are internal.
func (s Identifying) Method() (engine.Method, error) {
	return withPi("i-spy", s.Pi, func(run *engine.Run, pi float64) engine.Master {
		v := &identifying{safeguard{run: run, pi: pi, guarded: !s.NoSafeguard, setting: "Settings.Pi", unit: 1}}
		v.master = dave.PG{}.NewVariant(run, v)
		return v.master
	})
}

// identifying is the fixedstep.Variant of I-SPY.
type identifying struct{ safeguard }

func (v *identifying) Epoch() bool {
	*v.master.Mask() = fixedstep.Mask{Probability: v.pi, FollowSupport: true}
	return true
}

// withPi returns a method whose one number is π.
func withPi(name string, pi float64, master func(run *engine.Run, pi float64) engine.Master) (engine.Method, error) {
	pi = cmp.Or(pi, defaultPi)
	m := fixedstep.Method(name, fixedstep.GradientStep, func(run *engine.Run) engine.Master { return master(run, pi) })
	if !(pi >= minPi && pi <= 1) {
		return m, usage.Errorf("Settings.Pi is %v; give a probability from %v to 1, such as 0.01", pi, minPi)
	}
	return m, nil
}

// withFixedLaw returns a method that converges whatever π. Its law of masks is set
// once, from the iterate after the first epoch, which is a full exchange.
func withFixedLaw(name string, pi float64, law func(pi float64, first space.Point) fixedstep.Mask) (engine.Method, error) {
	return withPi(name, pi, func(run *engine.Run, pi float64) engine.Master {
		v := &fixedLaw{pi: pi, law: law}
		v.master = dave.PG{}.NewVariant(run, v)
		return v.master
	})
}

// fixedLaw is the fixedstep.Variant of such a method.
type fixedLaw struct {
	master fixedstep.Asynchronous
	pi     float64
	law    func(float64, space.Point) fixedstep.Mask // nil once it has been used
}

func (v *fixedLaw) Epoch() bool {
	if v.law != nil {
		*v.master.Mask() = v.law(v.pi, v.master.Point())
		v.law = nil
	}
	return true
}

func (v *fixedLaw) Certified(problem.Certificate) {}

func (v *fixedLaw) Overflowed() { v.master.Diverge("raise Settings.Pi, or try Options.Standardize") }
