package gen

import "math"

const (
	// In text, only frequent features occur often enough to be learnt. So the support is
	// drawn from the textCandidatesPerNonzero × Support most frequent ones.
	textCandidatesPerNonzero = 5
	// minTextWeight makes each feature of the support stand out from the default noise, whose scale is 1.
	minTextWeight = 1.5

	// The intercept comes from a sample of rows. maxInterceptRows give the mean score to 3%
	// of the scores' standard deviation, and maxInterceptEntries bounds the time for long rows.
	maxInterceptRows    = 1000
	maxInterceptEntries = 1_000_000
)

// drawWeights draws the support of the true model, by Floyd's algorithm for sampling
// without replacement, and its weights.
func (g *Generator) drawWeights() {
	s, r := g.spec, newRow()
	g.seed(r, weightStream)
	candidates := s.Features
	if !s.dense() {
		candidates = min(candidates, textCandidatesPerNonzero*s.Support)
	}
	for top := candidates - s.Support + 1; top <= candidates; top++ {
		j := uint32(1 + r.random.IntN(top))
		if _, taken := g.weights[j]; taken {
			j = uint32(top)
		}
		w := r.random.NormFloat64()
		if s.Kind == Text {
			w = math.Copysign(minTextWeight+math.Abs(w), w)
		} else if s.Kind == Clicks {
			w *= levelDeviation
		}
		g.weights[j] = w
	}
	if s.Kind == Clicks {
		for c := range g.countWeights {
			g.countWeights[c] = countDeviation * r.random.NormFloat64()
		}
	}
}

// balanceClasses sets the intercept to minus the mean score, so that the two classes are
// about equally common. Clicks are then made the rarer class.
func (g *Generator) balanceClasses() {
	r := newRow()
	samples := min(maxInterceptRows, 1+maxInterceptEntries/g.spec.PerRow)
	for i := range samples {
		g.seed(r, firstInterceptStream-i)
		g.drawFeatures(r)
		g.intercept -= g.score(r) / float64(samples)
	}
	if g.spec.Kind == Clicks {
		g.intercept += clickLogOdds
	}
}

// score returns the product of a row and the true weights, without the intercept.
func (g *Generator) score(r *row) float64 {
	if g.spec.Kind == Clicks {
		return g.clickScore(r)
	}
	sum := 0.0
	for k, j := range r.index {
		if g.spec.dense() {
			// The conversion forbids a fused multiply-add, which would round differently on some processors.
			sum += float64(g.weights[j] * r.value[k])
		} else if int(j) <= textCandidatesPerNonzero*g.spec.Support {
			sum += g.weights[j]
		} else {
			break // the indices rise, so the rest have no weight either
		}
	}
	return sum
}
