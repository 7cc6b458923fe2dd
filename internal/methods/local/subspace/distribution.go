package subspace

import (
	"math"
	"math/rand/v2"
)

// The sampling options of the thesis's table 2.1.
const (
	Independent = "independent" // option 1: each subspace with one probability
	Fixed       = "fixed"       // option 2: one number of subspaces
)

// sampling says how to draw among the optional subspaces: those that are not always selected.
type sampling struct {
	sample      float64 // the probability, or the number as a fraction of all subspaces
	independent bool
}

// distribution is that of a selection S of subspaces: some always, and a draw from the others.
type distribution struct {
	sampling
	always   []bool // by subspace
	optional []int  // the other subspaces
	count    int    // how many of those option 2 draws
	// probability is that of each optional subspace. minEigenvalue is that of P, the
	// mean of the projections P_S.
	probability, minEigenvalue float64

	// Under total variation, every stride-th jump is always selected, and bases holds
	// the change of basis for each length of a run of features between always-selected jumps.
	stride int
	bases  map[int]basis
}

func (r sampling) newDistribution(always []bool) *distribution {
	d := &distribution{sampling: r, always: always, probability: 1}
	for i, is := range always {
		if !is {
			d.optional = append(d.optional, i)
		}
	}
	d.count = min(int(math.Ceil(r.sample*float64(len(always)))), len(d.optional))
	if len(d.optional) > 0 {
		d.probability = r.sample
		if !r.independent {
			d.probability = float64(d.count) / float64(len(d.optional))
		}
	}
	d.minEigenvalue = d.probability
	return d
}

// isArtificial reports whether subspace i is an artificial jump, selected whatever the iterates are.
func (d *distribution) isArtificial(i int) bool { return d.stride > 0 && (i+1)%d.stride == 0 }

// draw returns a selection, as a mark for each subspace, and its size. Under
// option 2 it takes a uniform sample of the optional subspaces or, for jumps, a
// cyclic run of them.
func (d *distribution) draw(random *rand.Rand) (drawn []bool, size int) {
	drawn = append(drawn, d.always...)
	size = len(d.always) - len(d.optional)
	switch {
	case d.independent:
		for _, i := range d.optional {
			drawn[i] = random.Float64() < d.probability
			if drawn[i] {
				size++
			}
		}
		return drawn, size
	case d.stride > 0 && d.count > 0:
		first := random.IntN(len(d.optional))
		for k := range d.count {
			drawn[d.optional[(first+k)%len(d.optional)]] = true
		}
	default:
		for k := range d.count {
			other := k + random.IntN(len(d.optional)-k)
			d.optional[k], d.optional[other] = d.optional[other], d.optional[k]
			drawn[d.optional[k]] = true
		}
	}
	return drawn, size + d.count
}

// probabilityOfNone returns the probability that none of n consecutive optional jumps is drawn.
func (d *distribution) probabilityOfNone(n int) float64 {
	if d.independent || n == 0 {
		return math.Pow(1-d.probability, float64(n))
	}
	return float64(max(len(d.optional)-d.count-n+1, 0)) / float64(len(d.optional))
}
