package newton

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/dense"
	"github.com/spyglass/spyglass/internal/core/problem"
)

const (
	// A length is accepted once the slope has come within flatEnough of zero, as a
	// part of the first slope. The whole step is accepted up to maxOvershoot past that.
	flatEnough, maxOvershoot = 0.1, 0.5
	// Each later round tries lengthsPerRound lengths. While all are too long, they fall by backOff each.
	lengthsPerRound, backOff = 12, 8
	maxSearchRounds          = 8
	// maxLength is the longest multiple of the step that is tried. Where the loss
	// falls exponentially, a whole step divides it only by e.
	maxLength = 16
)

// firstLengths are tried along with the scan.
var firstLengths = []float64{1.0 / 512, 1.0 / 64, 1.0 / 16, 1.0 / 4, 1.0 / 2, 1, 2, 4, 8, maxLength}

// lineSearch finds how far to go along Newton's step. It goes by the objective's
// slopes, which rounding spoils far less than its values, and tries many lengths in a round.
type lineSearch struct {
	regulariser *problem.Regulariser
	x, step     []float64

	// lengths are those to try next, rising. It is nil once the search is done.
	lengths []float64
	rounds  int
	// The objective falls from zero, where its slope is firstSlope, at least to
	// lo, and rises at hi. By convexity it has changed by at most change at lo.
	firstSlope, lo, hi, change float64
}

// newLineSearch begins the search from x, where the loss has gradient g to within noise.
func newLineSearch(p *problem.Problem, r *problem.Regulariser, x []float64, s dense.Solution, g, noise []float64) lineSearch {
	l := lineSearch{regulariser: r, x: x, step: s.Step, hi: math.Inf(1)}
	// limit is where a coefficient first reaches a kink of the penalty, from the whole step on.
	slope, slopeNoise, limit := r.Slope(x, s.Step, 0), 0.0, math.Inf(1)
	for k, d := range s.Step {
		slope += g[k] * d
		slopeNoise += noise[k] * math.Abs(d)
		if d*x[k] < 0 && r.HasKink(k) {
			limit = min(limit, max(-x[k]/d, 1))
		}
	}
	l.firstSlope = min(slope, -s.Curvature)
	if p.Loss.Traits().Quadratic || -l.firstSlope <= slopeNoise {
		l.lo = 1
		return l
	}
	l.lengths = slices.DeleteFunc(slices.Clone(firstLengths), func(t float64) bool { return t > limit })
	return l
}

func (l *lineSearch) done() bool { return l.lengths == nil }

// take takes the loss's slopes at the lengths, and chooses the next ones.
func (l *lineSearch) take(slopes []float64) {
	lengths, loSlope := l.lengths, l.firstSlope
	l.lengths = nil
	l.rounds++
	for k, t := range lengths {
		slope := slopes[k] + l.regulariser.Slope(l.x, l.step, t)
		change := l.change + slope*(t-l.lo)
		if t == 1 && change < 0 && slope >= flatEnough*l.firstSlope && slope <= -maxOvershoot*l.firstSlope {
			l.lo = t
			return
		}
		if slope > 0 {
			l.hi = t
			break
		}
		l.lo, l.change, loSlope = t, change, slope
	}
	if l.lo >= 1 || loSlope >= flatEnough*l.firstSlope || math.IsInf(l.hi, 1) || l.rounds == maxSearchRounds {
		return
	}
	for k := range lengthsPerRound {
		next := l.lo + (l.hi-l.lo)*float64(k+1)/(lengthsPerRound+1)
		if l.lo == 0 {
			next = l.hi * math.Pow(backOff, float64(k-lengthsPerRound))
		}
		l.lengths = append(l.lengths, next)
	}
}

// length returns the multiple of the step to take.
func (l *lineSearch) length() float64 { return l.lo }

// point returns the point that far along the step.
func (l *lineSearch) point() []float64 {
	x := slices.Clone(l.x)
	for k, d := range l.step {
		x[k] += float64(l.lo * d)
	}
	l.regulariser.Project(x)
	return x
}
