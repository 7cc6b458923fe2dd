package baseline

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/methods/fixedstep"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// A local solve ends when its gradient has shrunk to localAccuracy of what it
	// was at the last round's solution, so its error vanishes as the run converges.
	localAccuracy = 0.1
	maxPasses     = 100
)

// recent is how many of the last values a trial may go by: it must beat the worst.
const recent = 10

// solver is an ADMM worker's memory between rounds.
type solver struct {
	shard *shard.Shard
	all   []shard.Local
	step  float64 // the γ that scales the multiplier
	// at is the last solution, and trial the room for the next.
	at, trial place
	// pace is the local solve's last step length.
	pace float64
}

// place is a point on the shard's coordinates, with the loss and its gradient there.
type place struct {
	x, g []float64
	loss float64
}

// NewADMMWorker returns the worker of ADMM.
func NewADMMWorker(s *shard.Shard, placement engine.Placement) engine.Worker {
	room := func() place { return place{x: make([]float64, s.Len()), g: make([]float64, s.Len())} }
	return fixedstep.NewWorker(s, placement, (&solver{shard: s, all: s.All(), at: room(), trial: room()}).rule)
}

// rule is a fixedstep.Rule. With z the order's point and u = w − z the multiplier,
// it finds the proximal point x of γf at z − u, and makes w = z + u + a·(x − z).
func (s *solver) rule(o *fixedstep.Request, target []float64) float64 {
	z, u := o.Point.On(o.Mask), target
	gather := func(to []float64, value func(k int) float64) []float64 {
		for k, local := range o.Local {
			if local != shard.Absent {
				to[local] = value(k)
			}
		}
		return to
	}
	if o.Restart {
		// At the optimum u is −γ∇f(z), so beginning there keeps a good start good.
		gather(s.at.x, func(k int) float64 { return z[k] })
		s.evaluate(&s.at)
		s.step, s.pace = o.Step, 1/firstReach
		return fixedstep.GradientStep(o, target)
	}
	for k, j := range o.Mask {
		u[k] = (o.Own[j] - z[k]) * (o.Step / s.step)
	}
	s.step = o.Step
	s.solve(gather(make([]float64, len(s.all)), func(k int) float64 { return z[k] - u[k] }))
	for k, local := range o.Local {
		x := z[k] - u[k]
		if local != shard.Absent {
			x = s.at.x[local]
		}
		target[k] = z[k] + u[k] + relaxation*(x-z[k])
	}
	return s.at.loss
}

func (s *solver) evaluate(p *place) {
	p.loss = s.shard.MoveTo(s.all, p.x)
	s.shard.FullGradient(p.g)
	s.shard.Work += int64(4 * len(p.x))
}

// solve minimises γ·f(x) + ½‖x − centre‖² roughly, by gradient steps of the
// lengths of Barzilai and Borwein, with the safeguard of Raydan.
func (s *solver) solve(centre []float64) {
	// measure returns the value at p, and sets the gradient.
	measure := func(p place, gradient []float64) float64 {
		value := s.step * p.loss
		for k, x := range p.x {
			gradient[k] = s.step*p.g[k] + x - centre[k]
			value += (x - centre[k]) * (x - centre[k]) / 2
		}
		return value
	}
	gradient, next := make([]float64, len(centre)), make([]float64, len(centre))
	values := []float64{measure(s.at, gradient)}
	square := sparse.Dot(gradient, gradient)
	goal := max(localAccuracy*localAccuracy*square, 1e-30*sparse.Dot(centre, centre))
	for pass := 0; pass < maxPasses && square > goal; pass++ {
		copy(s.trial.x, s.at.x)
		sparse.Axpy(s.trial.x, -s.pace, gradient)
		s.evaluate(&s.trial)
		value := measure(s.trial, next)
		// The allowance is for rounding, which hides the last gains.
		if worst := slices.Max(values[max(len(values)-recent, 0):]); !(value <= worst*(1+1e-14)-1e-4*s.pace*square) {
			s.pace /= 4
			continue
		}
		// The function's curvature is at least 1, so no step is longer.
		s.pace = math.Min(s.pace*square/max(square-sparse.Dot(gradient, next), 1e-9*square), 1)
		s.at, s.trial, gradient, next = s.trial, s.at, next, gradient
		values, square = append(values, value), sparse.Dot(gradient, gradient)
	}
}
