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

// rule says how to draw among the subspaces that are not sure.
type rule struct {
	sample      float64 // the probability, or the number as a fraction of all subspaces
	independent bool
}

// law is the distribution of a selection: the sure subspaces, and a draw from the rest.
type law struct {
	rule
	sure  []bool
	rest  []int
	count int // how many of the rest option 2 draws
	// chance is the probability of each of the rest, and least is λ_min(P).
	chance, least float64

	// Under total variation, every stride-th jump is sure, and bases holds the
	// change of basis for each length of the runs between sure jumps.
	stride int
	bases  map[int]basis
}

func (r rule) newLaw(sure []bool) *law {
	l := &law{rule: r, sure: sure, chance: 1}
	for i, is := range sure {
		if !is {
			l.rest = append(l.rest, i)
		}
	}
	l.count = min(int(math.Ceil(r.sample*float64(len(sure)))), len(l.rest))
	if len(l.rest) > 0 {
		l.chance = r.sample
		if !r.independent {
			l.chance = float64(l.count) / float64(len(l.rest))
		}
	}
	l.least = l.chance
	return l
}

// forced reports whether subspace i is sure whatever the iterates are.
func (l *law) forced(i int) bool { return l.stride > 0 && (i+1)%l.stride == 0 }

// draw returns a selection, as a mark for each subspace, and its size. Under
// option 2 it takes a uniform sample of the rest or, for jumps, a cyclic run of them.
func (l *law) draw(random *rand.Rand) (drawn []bool, size int) {
	drawn, size = append(drawn, l.sure...), len(l.sure)-len(l.rest)
	switch {
	case l.independent:
		for _, i := range l.rest {
			drawn[i] = random.Float64() < l.chance
			if drawn[i] {
				size++
			}
		}
		return drawn, size
	case l.stride > 0 && l.count > 0:
		first := random.IntN(len(l.rest))
		for k := range l.count {
			drawn[l.rest[(first+k)%len(l.rest)]] = true
		}
	default:
		for k := range l.count {
			other := k + random.IntN(len(l.rest)-k)
			l.rest[k], l.rest[other] = l.rest[other], l.rest[k]
			drawn[l.rest[k]] = true
		}
	}
	return drawn, size + l.count
}

// missed returns the probability that none of n consecutive jumps of the rest is drawn.
func (l *law) missed(n int) float64 {
	if l.independent || n == 0 {
		return math.Pow(1-l.chance, float64(n))
	}
	return float64(max(len(l.rest)-l.count-n+1, 0)) / float64(len(l.rest))
}
