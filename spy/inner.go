package spy

import (
	"math"
	"strconv"
	"strings"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// delta is the δ of algorithm 16, in (0, 1): how fast the criteria tighten.
const delta = 0.5

// criterion is one of algorithm 16's rules for ending an inner loop.
type criterion int

const (
	fixedBudget      criterion = iota
	growingBudget              // C1
	absoluteAccuracy           // C2
	relativeAccuracy           // C3
)

// Inner says when Reconditioned-I-SPY moves its centre. The zero value means after every epoch.
type Inner struct {
	criterion criterion
	epochs    int
}

// ParseInner reads epochs:N, c1, c2 or c3. An empty text is the zero Inner.
func ParseInner(text string) (Inner, error) {
	named := map[string]criterion{"": fixedBudget, "c1": growingBudget, "c2": absoluteAccuracy, "c3": relativeAccuracy}
	if c, ok := named[text]; ok {
		return Inner{criterion: c}, nil
	}
	count, ok := strings.CutPrefix(text, "epochs:")
	if epochs, err := strconv.Atoi(count); ok && err == nil && epochs > 0 {
		return Inner{epochs: epochs}, nil
	}
	return Inner{}, usage.Errorf("--inner is %q; give epochs:N with N at least 1, c1, c2 or c3", text)
}

// loop is one outer iteration's problem, as the criteria see it.
type loop struct {
	number  float64 // ℓ, from 1
	mu, rho float64
	// gain is 1 less the rate that (4.4) guarantees for each epoch.
	gain float64
}

// audited reports whether the loop ends on a measured distance, not on a count of epochs.
func (i Inner) audited(l loop) bool { return i.criterion >= absoluteAccuracy && l.rho > 0 }

// budget returns the epochs of a loop that is not audited. Where ρ is zero
// there is no inner problem to solve, and a loop only renews the mask.
func (i Inner) budget(l loop) float64 {
	if i.criterion != growingBudget || l.rho == 0 {
		return float64(i.epochs)
	}
	return ((1+delta)*math.Log(l.number) + math.Log((2*l.mu+l.rho)/((1-delta)*l.rho))) / -math.Log1p(-l.gain)
}

// accuracy returns how near to the proximal point an audited loop must come,
// as a part of the distance that it has moved from the centre.
func (i Inner) accuracy(l loop) float64 {
	part := l.rho / (2*l.mu + l.rho)
	if i.criterion == relativeAccuracy {
		return math.Sqrt(part / (4 * math.Pow(l.number, 2+2*delta)))
	}
	// C2 measures by the proximal point's distance from the centre, which is
	// at least the distance moved less the error.
	e := math.Sqrt((1 - delta) * part / math.Pow(l.number, 1+delta))
	return e / (1 + e)
}
