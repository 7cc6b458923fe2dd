package spy

import (
	"math"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// A warm start ends once the support's size changes by at most this part in an epoch.
	settledChange = 0.01
	// maxMomentum bounds β: the inner problems are solved too roughly for more.
	maxMomentum = 0.9
	// minResolvable, times a point's length, is the least distance that can be measured from it.
	minResolvable = 1e-13
)

// Reconditioned is Reconditioned-I-SPY (algorithm 16): the proximal point method,
// each of whose problems is conditioned well enough for a sparse mask to be safe.
// The mask follows the centre's support. It has about the traffic of
// [Identifying], with a proof of convergence.
type Reconditioned struct {
	// Explore is the expected number of coordinates that a mask takes outside the
	// centre's support; zero means a tenth of them all. Fewer make smaller messages
	// and a stronger proximal term, and so more epochs.
	Explore float64
	Inner   Inner
	// WarmStart runs DAve-PG until the support's size has settled (4.3.2).
	WarmStart bool
	// Accelerate extrapolates the centres (remark 4.4).
	Accelerate bool
	// NoSafeguard ends a diverging run. Otherwise it goes back to its best point,
	// with a larger Explore.
	NoSafeguard bool
}

// Method is how Spyglass runs the settings. Its types are internal.
func (s Reconditioned) Method() (engine.Method, error) {
	m := fixedstep.Method("reco-i-spy", fixedstep.GradientStep, func(run *engine.Run) engine.Master { return newReconditioned(run, s) })
	if s.Explore != 0 && !(s.Explore >= 1 && s.Explore < math.Inf(1)) {
		return m, usage.Errorf("Settings.Explore is %v; give a number of coordinates, at least 1", s.Explore)
	}
	_, err := s.Inner.epochs()
	return m, err
}

// reconditioned is the master of Reconditioned-I-SPY, and the Variant of the
// DAve-PG master within it. Only that master's proximal step knows of the centre,
// so moving the centre needs no barrier.
type reconditioned struct {
	fixedstep.Asynchronous
	run      *engine.Run
	settings Reconditioned
	guard    safeguard
	meter    *distanceMeter

	warming  bool
	support  int // its size at the last epoch of the warm start
	restarts int // the guard's, as last seen

	problem innerProblem
	loop    loop
	epochs  int         // of this loop
	last    space.Point // x_ℓ
	// measured is the number of the loop whose distance is being measured.
	measured float64
	// moved says that a loop has ended since the last certificate.
	moved bool
	// streak counts the loops since the momentum was last dropped.
	streak float64
}

func newReconditioned(run *engine.Run, s Reconditioned) *reconditioned {
	n := float64(max(run.Problem.Size(), 1))
	r := &reconditioned{run: run, settings: s, warming: s.WarmStart, meter: newDistanceMeter(run)}
	r.Asynchronous = dave.PG{}.NewVariant(run, r)
	r.guard = safeguard{run: run, master: r.Asynchronous, pi: defaultPi, guarded: !s.NoSafeguard, setting: "Settings.Explore", unit: n}
	if s.Explore > 0 {
		r.guard.pi = min(s.Explore/n, 1)
	}
	return r
}

// Epoch implements fixedstep.Variant.
func (r *reconditioned) Epoch() bool {
	x := r.Point()
	if r.warming {
		before := r.support
		r.support = len(x.Index)
		if math.Abs(float64(r.support-before)) > settledChange*float64(before) {
			return true
		}
		r.warming = false
	}
	r.epochs++
	switch inner := r.settings.Inner; {
	case r.loop.number == 0 || r.restarts != r.guard.restarts:
		r.restarts = r.guard.restarts
		r.streak = 0
		r.nextLoop(x)
	case !inner.byDistance(r.loop):
		if float64(r.epochs) >= inner.budget(r.loop) {
			r.nextLoop(x)
		}
	case !r.meter.busy():
		r.measured = r.loop.number
		r.meter.start(r.problem, x, max(inner.accuracy(r.loop)*length(x.Plus(-1, r.problem.centre)), minResolvable*length(x)))
	}
	// Within a long loop the objective stands still, and certificates would show nothing new.
	return r.moved
}

// Certified implements fixedstep.Variant.
func (r *reconditioned) Certified(c problem.Certificate) {
	r.moved = false
	r.guard.Certified(c)
}

// Overflowed implements fixedstep.Variant.
func (r *reconditioned) Overflowed() { r.guard.Overflowed() }

// Receive implements engine.Master.
func (r *reconditioned) Receive(worker int, m wire.Message) error {
	report, ok := m.(*wire.EvaluatedInner)
	if !ok {
		return r.Asynchronous.Receive(worker, m)
	}
	distance, done, err := r.meter.receive(worker, report)
	if done && distance <= r.meter.sought && r.measured == r.loop.number && r.restarts == r.guard.restarts {
		r.nextLoop(r.meter.x)
	}
	return err
}

// nextLoop ends a loop at x and begins the next.
func (r *reconditioned) nextLoop(x space.Point) {
	centre := x
	if r.settings.Accelerate {
		centre = r.extrapolate(x)
	}
	in := innerProblem{centre: centre, step: r.Step()}
	if !r.run.Problem.Intercept {
		in.mu = r.run.Problem.Spec.L2
	}
	// This is (4.5): with α = π/2, a step must contract by √(π − α).
	pi, n := r.guard.pi, r.guard.unit
	in.rho = max((math.Sqrt(2/pi)-1)/in.step-in.mu, 0)
	probability := min(pi*n/(n-float64(len(centre.Index))), 1)

	r.problem = in
	r.loop = loop{number: r.loop.number + 1, mu: in.mu, rho: in.rho, gain: probability - pi/2}
	r.last = x
	r.epochs = 0
	r.moved = true
	*r.Mask() = fixedstep.Mask{Probability: probability, Always: centre.Index}
	r.Recentre(centre, in.rho)
	r.run.Work += int64(8 * len(centre.Index))
}

// extrapolate returns the centre that follows x, by Nesterov's momentum. That is
// dropped when the last loop turned against it, and while the certified objective
// is above its best.
func (r *reconditioned) extrapolate(x space.Point) space.Point {
	move := x.Plus(-1, r.last)
	r.streak++
	if r.guard.rose || r.problem.centre.Plus(-1, x).Dot(move) > 0 {
		r.streak = 1
	}
	return x.Plus(min(maxMomentum, (r.streak-1)/(r.streak+2)), move)
}

func length(v space.Point) float64 { return math.Sqrt(sparse.Dot(v.Value, v.Value)) }
