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
	// maxPasses bounds a local solve, so that one badly conditioned shard cannot hold up a round.
	maxPasses = 100
	// A gradient whose square is below minGradientSquare times the centre's is only rounding.
	minGradientSquare = 1e-30

	// The line search is non-monotone: a trial point must improve on the largest of the
	// last nonMonotoneWindow values, by armijo times the predicted decrease. These are
	// Raydan's values. A rejected step is divided by backtrack.
	nonMonotoneWindow = 10
	armijo            = 1e-4
	backtrack         = 4
	// valueRounding is a relative rise that is allowed, since rounding hides the last decreases.
	valueRounding = 1e-14
	// minGradientChange keeps the denominator of the Barzilai-Borwein step positive under rounding.
	minGradientChange = 1e-9
)

// admmWorker is what an ADMM worker keeps between rounds.
type admmWorker struct {
	shard *shard.Shard
	all   []shard.Local
	gamma float64 // the γ that scales the multiplier
	// solution is the last local solve's, and trial is a buffer for the line search.
	solution, trial evaluation
	// innerStep is the local solve's last step length.
	innerStep float64
}

// evaluation is a point on the shard's coordinates, with the loss and its gradient there.
type evaluation struct {
	x, g []float64
	loss float64
}

// NewADMMWorker returns the worker of ADMM.
func NewADMMWorker(s *shard.Shard, placement engine.Placement) engine.Worker {
	allocate := func() evaluation { return evaluation{x: make([]float64, s.Len()), g: make([]float64, s.Len())} }
	return fixedstep.NewWorker(s, placement, (&admmWorker{shard: s, all: s.All(), solution: allocate(), trial: allocate()}).rule)
}

// rule is a fixedstep.Rule. With z the request's point and u = w − z the multiplier,
// it finds the proximal point x of γf at z − u, and makes w = z + u + a·(x − z).
func (s *admmWorker) rule(request *fixedstep.Request, target []float64) float64 {
	z := request.Point.On(request.Mask)
	u := target // each entry is read before it is overwritten
	// gather copies values from places of the mask to the shard's local coordinates.
	gather := func(to []float64, value func(k int) float64) []float64 {
		for k, local := range request.Local {
			if local != shard.Absent {
				to[local] = value(k)
			}
		}
		return to
	}
	if request.Restart {
		// At the optimum u is −γ∇f(z), so beginning there keeps a good start good.
		gather(s.solution.x, func(k int) float64 { return z[k] })
		s.evaluate(&s.solution)
		s.gamma = request.Step
		s.innerStep = 1 / initialStepTimesLipschitz
		return fixedstep.GradientStep(request, target)
	}
	for k, j := range request.Mask {
		u[k] = (request.Own[j] - z[k]) * (request.Step / s.gamma)
	}
	s.gamma = request.Step
	s.solve(gather(make([]float64, len(s.all)), func(k int) float64 { return z[k] - u[k] }))
	for k, local := range request.Local {
		x := z[k] - u[k]
		if local != shard.Absent {
			x = s.solution.x[local]
		}
		target[k] = z[k] + u[k] + relaxation*(x-z[k])
	}
	return s.solution.loss
}

func (s *admmWorker) evaluate(p *evaluation) {
	p.loss = s.shard.MoveTo(s.all, p.x)
	s.shard.FullGradient(p.g)
	s.shard.Work += int64(4 * len(p.x))
}

// solve minimises γ·f(x) + ½‖x − centre‖² roughly, by gradient steps of the
// lengths of Barzilai and Borwein, with the safeguard of Raydan.
func (s *admmWorker) solve(centre []float64) {
	// objective returns the value at p, and sets the gradient.
	objective := func(p evaluation, gradient []float64) float64 {
		value := s.gamma * p.loss
		for k, x := range p.x {
			gradient[k] = s.gamma*p.g[k] + x - centre[k]
			value += (x - centre[k]) * (x - centre[k]) / 2
		}
		return value
	}
	gradient, next := make([]float64, len(centre)), make([]float64, len(centre))
	values := []float64{objective(s.solution, gradient)}
	square := sparse.Dot(gradient, gradient)
	goal := max(localAccuracy*localAccuracy*square, minGradientSquare*sparse.Dot(centre, centre))
	for pass := 0; pass < maxPasses && square > goal; pass++ {
		copy(s.trial.x, s.solution.x)
		sparse.Axpy(s.trial.x, -s.innerStep, gradient)
		s.evaluate(&s.trial)
		value := objective(s.trial, next)
		largest := slices.Max(values[max(len(values)-nonMonotoneWindow, 0):])
		if !(value <= largest*(1+valueRounding)-armijo*s.innerStep*square) {
			s.innerStep /= backtrack
			continue
		}
		// The function's curvature is at least 1, so no step need be longer than 1.
		s.innerStep = math.Min(s.innerStep*square/max(square-sparse.Dot(gradient, next), minGradientChange*square), 1)
		s.solution, s.trial = s.trial, s.solution
		gradient, next = next, gradient
		values = append(values, value)
		square = sparse.Dot(gradient, gradient)
	}
}
