package sdca

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/sparse"
)

const (
	// A probability counts as at least minProbability, so that it has a logarithm.
	minProbability = 1e-300
	// maxHalvings of a Newton step leave only rounding.
	maxHalvings = 30
)

// multinomial is the conjugate of the multinomial loss. A row's slopes are the
// probabilities p that the dual point gives to the classes, less 1 at the label.
type multinomial struct {
	entropy
	// old holds the probabilities before a step, and step the change to their logarithms.
	old, step []float64
	at, trial distribution
}

// distribution holds probabilities with their logarithms.
type distribution struct{ p, log []float64 }

func newMultinomial(e entropy, classes int) *multinomial {
	vector := func() []float64 { return make([]float64, classes) }
	return &multinomial{e, vector(), vector(), distribution{vector(), vector()}, distribution{vector(), vector()}}
}

// normalise sets d to the softmax of its logarithms.
func (d distribution) normalise() {
	largest, sum := slices.Max(d.log), 0.0
	for k, u := range d.log {
		d.p[k] = math.Exp(u - largest)
		sum += d.p[k]
	}
	shift, inverse := largest+math.Log(sum), 1/sum
	for k := range d.p {
		d.p[k] *= inverse
		d.log[k] -= shift
	}
}

// ascend is scalar.ascend for several slopes. It minimises Σ p·(log p − z) + (q/2)·‖p − old‖² by Newton's method on log p.
func (m *multinomial) ascend(theta, z []float64, target, q float64) (gap float64) {
	label := int(target)
	copy(m.old, theta)
	m.old[label]++
	if theta[label] == 0 {
		// All the probability is on the label. The solution moves less of it than the
		// softmax does, by about this factor.
		for k := range z {
			m.at.log[k] = z[k] - math.Log1p(q)
		}
		m.at.log[label] = z[label]
		m.at.normalise()
	} else {
		for k, p := range m.old {
			m.at.p[k], m.at.log[k] = p, math.Log(max(p, minProbability))
		}
	}
	gap = m.spread(z)
	for range maxNewtonSteps {
		if m.newtonStep(z, q) {
			break
		}
	}
	copy(theta, m.at.p)
	theta[label] = 0
	theta[label] = -min(sparse.Total(theta), 1)
	return gap
}

// spread returns half the variance of log p − z, which near the optimum is the row's gap.
func (m *multinomial) spread(z []float64) float64 {
	mean, variance := sparse.Dot(m.at.p, m.at.log)-sparse.Dot(m.at.p, z), 0.0
	for k, p := range m.at.p {
		deviation := m.at.log[k] - z[k] - mean
		variance += p * deviation * deviation
	}
	return variance / 2
}

// newtonStep takes a step, halved until it descends, and reports whether it is the last.
func (m *multinomial) newtonStep(z []float64, q float64) (last bool) {
	// The multiplier is that of the constraint Σp = 1.
	var multiplier, total float64
	for k, p := range m.at.p {
		m.step[k] = z[k] - m.at.log[k] - q*(p-m.old[k])
		share := p / (1 + q*p)
		multiplier += share * m.step[k]
		total += share
	}
	multiplier /= total
	longest := 0.0
	for k, p := range m.at.p {
		m.step[k] = (m.step[k] - multiplier) / (1 + q*p)
		longest = max(longest, math.Abs(m.step[k]))
	}
	last = longest <= lastStep
	before := m.objective(m.at, z, q)
	for halvings := range maxHalvings {
		copy(m.trial.log, m.at.log)
		sparse.Axpy(m.trial.log, math.Ldexp(1, -halvings), m.step)
		m.trial.normalise()
		if last || m.objective(m.trial, z, q) <= before {
			m.at, m.trial = m.trial, m.at
			return last
		}
		if math.Ldexp(longest, -halvings) <= lastStep {
			break // so short a step descends, but for rounding
		}
	}
	return true
}

func (m *multinomial) objective(d distribution, z []float64, q float64) (sum float64) {
	for k, p := range d.p {
		sum += p*(d.log[k]-z[k]) + q/2*(p-m.old[k])*(p-m.old[k])
	}
	return sum
}

// balance shrinks the slopes of each class's rows by a factor of its own. Let flow[y][k] be
// the weighted probability that the rows of class y give to class k. The slopes sum to zero
// when the factors are a stationary distribution of the Markov chain with those rates.
func (m *multinomial) balance(theta, target, weight []float64) {
	classes := len(m.old)
	flow := make([][]float64, classes)
	for y := range flow {
		flow[y] = make([]float64, classes)
	}
	for i, w := range weight {
		sparse.Axpy(flow[int(target[i])], w, theta[i*classes:][:classes])
	}
	factor := stationary(flow)
	for at := range theta {
		theta[at] *= factor[int(target[at/classes])]
	}
}

// stationary returns a stationary distribution whose largest entry is 1, or zeros if it finds
// that the chain is reducible. It ignores the diagonal of the rates, and overwrites the rest.
// The algorithm is that of Grassmann, Taksar and Heyman, which subtracts nothing.
func stationary(rate [][]float64) []float64 {
	factor := make([]float64, len(rate))
	for n := len(rate) - 1; n > 0; n-- {
		leaving := sparse.Total(rate[n][:n])
		if !(leaving > 0) {
			return factor
		}
		for _, row := range rate[:n] {
			row[n] /= leaving
			sparse.Axpy(row, row[n], rate[n][:n])
		}
	}
	factor[0] = 1
	for n := 1; n < len(rate); n++ {
		for y, row := range rate[:n] {
			factor[n] += factor[y] * row[n]
		}
	}
	largest := slices.Max(factor)
	for y := range factor {
		factor[y] /= largest
	}
	return factor
}
