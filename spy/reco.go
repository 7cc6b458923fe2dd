package spy

import (
	"math"

	"github.com/spyglass/spyglass/dave"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// settled is the relative change of the support's size in an epoch that ends a warm start.
	settled = 0.01
	// maxMomentum bounds β: the inner problems are solved too roughly for more.
	maxMomentum = 0.9
	// resolvable, times a point's length, is the least distance that an audit is asked to show.
	resolvable = 1e-13
)

// Options are the settings of Reconditioned-I-SPY. Zero values mean the defaults.
type Options struct {
	// Explore is c, the expected number of coordinates that a mask takes outside
	// the centre's support: by default DefaultPi of them all. Fewer make smaller
	// messages, a stronger pull to the centre, and so more epochs.
	Explore float64
	Inner   Inner
	// WarmStart runs DAve-PG until the support's size has settled (4.3.2).
	WarmStart bool
	// Accelerate extrapolates the centres (remark 4.4).
	Accelerate bool
	// Unguarded lets a diverging run end as diverged.
	Unguarded bool
}

// reconditioned is Reconditioned-I-SPY.
type reconditioned struct {
	*dave.Master
	options Options
	guard   safeguard
	auditor *auditor

	warming  bool
	support  int // its size at the last epoch of the warm start
	retreats int // the guard's, as last seen

	problem inner
	loop    loop
	epochs  int         // of this loop
	last    space.Point // x_ℓ
	// auditing is the number of the loop that the audit under way belongs to.
	auditing float64
	// moved says that a loop has ended since the last certificate.
	moved bool
	// streak counts the loops since the momentum was last dropped.
	streak float64
}

// NewReconditioned returns the master of Reconditioned-I-SPY (algorithm 16):
// the proximal point method, each of whose problems is conditioned well enough
// for a sparse mask to be safe. The mask follows the centre's support. Only the
// master's proximal step knows of the centre, so moving it needs no barrier.
func NewReconditioned(run *engine.Run, o Options) engine.Master {
	n := float64(max(run.Problem.Size(), 1))
	r := &reconditioned{options: o, warming: o.WarmStart, auditor: newAuditor(run)}
	r.Master = dave.NewVariant(run, outer{r})
	r.guard = safeguard{run: run, master: r.Master, pi: DefaultPi, guarded: !o.Unguarded, flag: "--explore", unit: n}
	if o.Explore > 0 {
		r.guard.pi = min(o.Explore/n, 1)
	}
	return r
}

// outer is the dave.Variant.
type outer struct{ r *reconditioned }

func (o outer) Epoch() bool {
	r := o.r
	x := r.Point()
	if r.warming {
		before := r.support
		r.support = len(x.Index)
		if math.Abs(float64(r.support-before)) > settled*float64(before) {
			return true
		}
		r.warming = false
	}
	r.epochs++
	switch inner := r.options.Inner; {
	case r.loop.number == 0 || r.retreats != r.guard.retreats:
		r.retreats, r.streak = r.guard.retreats, 0
		r.recentre(x)
	case !inner.audited(r.loop):
		if float64(r.epochs) >= inner.budget(r.loop) {
			r.recentre(x)
		}
	case !r.auditor.busy():
		r.auditing = r.loop.number
		r.auditor.start(r.problem, x, max(inner.accuracy(r.loop)*length(x.Plus(-1, r.problem.centre)), resolvable*length(x)))
	}
	// Within a long loop the objective stands still, and certificates would show nothing new.
	return r.moved
}

func (o outer) Certified(c problem.Certificate) {
	o.r.moved = false
	o.r.guard.Certified(c)
}

func (o outer) Exploded() { o.r.guard.Exploded() }

// Receive implements engine.Master.
func (r *reconditioned) Receive(worker int, m wire.Message) error {
	audited, ok := m.(*wire.EvaluatedInner)
	if !ok {
		return r.Master.Receive(worker, m)
	}
	distance, done, err := r.auditor.receive(worker, audited)
	if done && distance <= r.auditor.sought && r.auditing == r.loop.number && r.retreats == r.guard.retreats {
		r.recentre(r.auditor.x)
	}
	return err
}

// recentre ends a loop at x and begins the next.
func (r *reconditioned) recentre(x space.Point) {
	run, centre := r.guard.run, x
	if r.options.Accelerate {
		centre = r.extrapolate(x)
	}
	in := inner{centre: centre, step: r.Step()}
	if !run.Problem.Intercept {
		in.mu = run.Problem.Spec.L2
	}
	// This is (4.5): with α = π/2, a step must contract by √(π − α).
	pi, n := r.guard.pi, r.guard.unit
	in.rho = max((math.Sqrt(2/pi)-1)/in.step-in.mu, 0)
	probability := min(pi*n/(n-float64(len(centre.Index))), 1)

	r.problem, r.last, r.epochs, r.moved = in, x, 0, true
	r.loop = loop{number: r.loop.number + 1, mu: in.mu, rho: in.rho, gain: probability - pi/2}
	r.Mask = dave.Mask{Probability: probability, Always: centre.Index}
	r.Recentre(centre, in.rho)
	run.Work += int64(8 * len(centre.Index))
}

// extrapolate returns the centre that follows x. The momentum is dropped when
// the last loop turned against it, and while the certified objective is above its best.
func (r *reconditioned) extrapolate(x space.Point) space.Point {
	move := x.Plus(-1, r.last)
	r.streak++
	if r.guard.rose || r.problem.centre.Plus(-1, x).Dot(move) > 0 {
		r.streak = 1
	}
	return x.Plus(min(maxMomentum, (r.streak-1)/(r.streak+2)), move)
}

func length(v space.Point) float64 { return math.Sqrt(sparse.Dot(v.Value, v.Value)) }
