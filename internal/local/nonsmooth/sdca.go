package nonsmooth

import (
	"github.com/spyglass/spyglass/internal/local"
	"github.com/spyglass/spyglass/internal/problem"
)

type sdca struct {
	*conjugate
	start []float64 // until the first epoch, the point to certify, if one was given
	live  []int
}

// NewSDCA returns stochastic dual coordinate ascent (Shalev-Shwartz and Zhang,
// 2013), in its proximal form where the penalty has more than l2. It needs an l2
// and no intercept. Between certificates it passes over the rows whose slopes
// have settled.
func NewSDCA(t *local.Task) local.Solver {
	k := newKinks(t)
	start, _ := k.resume()
	return &sdca{conjugate: newConjugate(k), start: start}
}

// Certify implements local.Solver.
func (s *sdca) Certify() ([]float64, problem.Certificate) {
	x := s.start
	if x == nil {
		x = s.x
	}
	c := s.certify(x)
	s.live = s.within(s.worstMiss())
	return x, c
}

// Epoch implements local.Solver.
func (s *sdca) Epoch() {
	s.start = nil
	s.Random.Shuffle(len(s.live), func(a, b int) { s.live[a], s.live[b] = s.live[b], s.live[a] })
	for _, i := range s.live {
		theta := clip(s.theta[i]-s.partial(i)/(s.weight[i]*s.curvature[i]+flat), s.lo[i], s.hi[i])
		if theta != s.theta[i] {
			s.move(i, s.weight[i]*(theta-s.theta[i]))
			s.theta[i] = theta
		}
	}
}
