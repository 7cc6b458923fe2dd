package sdca

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/loss"
)

// minCurvature is added to what a step divides by, which may otherwise be zero.
const minCurvature = 1e-100

// clipped is the conjugate of a loss that is loss.Clipped. Its step has a closed form.
type clipped struct {
	// lo and hi bound the slope of a row whose target is at most zero, and of any other.
	lo, hi     [2]float64
	compliance float64
}

func newClipped(l loss.Loss) (c *clipped, ok bool) {
	c = &clipped{}
	for side, target := range []float64{-1, 1} {
		c.lo[side], c.hi[side], c.compliance, ok = loss.Clipped(l, target)
	}
	return c, ok
}

func (c *clipped) bounds(target float64) (lo, hi float64) {
	side := 0
	if target > 0 {
		side = 1
	}
	return c.lo[side], c.hi[side]
}

func (c *clipped) ascend(r *row, z, q float64) (gap, margin float64) {
	old := r.theta[0]
	margin = c.margin(old, z, r.target)
	if margin >= 0 {
		return 0, margin
	}
	lo, hi := c.bounds(r.target)
	residual := z - r.target
	r.theta[0] = clip(old+(residual-c.compliance*old)/(q+c.compliance+minCurvature), lo, hi)
	return c.gapWithin(old, residual, lo, hi), margin
}

func (c *clipped) margin(theta, z, target float64) float64 {
	lo, hi := c.bounds(target)
	derivative := z - target - c.compliance*theta
	if theta <= lo && derivative < 0 || theta >= hi && derivative > 0 {
		return math.Abs(derivative)
	}
	return -math.Abs(derivative)
}

func (c *clipped) gap(theta, z []float64, target float64) float64 {
	lo, hi := c.bounds(target)
	return c.gapWithin(theta[0], z[0]-target, lo, hi)
}

// gapWithin is gap for the residual r.
func (c *clipped) gapWithin(theta, r, lo, hi float64) float64 {
	if r == 0 {
		return c.compliance * theta * theta / 2
	}
	best := clip(r/c.compliance, lo, hi)
	return (best - theta) * (r - c.compliance*(best+theta)/2)
}

func (c *clipped) balance(theta, target, weight []float64) {
	largest := 0.0
	for _, slope := range theta {
		largest = max(largest, math.Abs(slope))
	}
	balanceWithin(theta, weight, func(i int) float64 {
		lo, hi := c.bounds(target[i])
		return min(theta[i]-lo, hi-theta[i], largest)
	})
}
