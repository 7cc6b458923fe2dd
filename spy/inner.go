package spy

import (
	"math"
	"strconv"
	"strings"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// Inner says when [Reconditioned] ends an inner loop and moves its centre. The
// zero value means after every epoch.
type Inner string

// The criteria of algorithm 16. They prove convergence, and are slower than a small number of [Epochs].
const (
	C1 Inner = "c1" // a budget of epochs that grows
	C2 Inner = "c2" // an absolute accuracy
	C3 Inner = "c3" // an accuracy relative to the distance moved
)

// Epochs ends every inner loop after n epochs.
func Epochs(n int) Inner { return Inner("epochs:" + strconv.Itoa(n)) }

// delta is the δ of algorithm 16, in (0, 1): how fast the criteria tighten.
const delta = 0.5

// epochs returns the n of Epochs, or zero for any other valid Inner.
func (i Inner) epochs() (int, error) {
	if i == "" || i == C1 || i == C2 || i == C3 {
		return 0, nil
	}
	count, ok := strings.CutPrefix(string(i), "epochs:")
	if n, err := strconv.Atoi(count); ok && err == nil && n > 0 {
		return n, nil
	}
	return 0, usage.Errorf("Settings.Inner is %q; give epochs:N with N at least 1, c1, c2 or c3", string(i))
}

// loop is one outer iteration's problem, as the criteria see it.
type loop struct {
	number  float64 // ℓ, from 1
	mu, rho float64
	// gain is 1 less the rate that (4.4) guarantees for each epoch.
	gain float64
}

// byDistance reports whether the loop ends on a measured distance, not on a count of epochs.
func (i Inner) byDistance(l loop) bool { return (i == C2 || i == C3) && l.rho > 0 }

// budget returns the epochs of a loop that does not end by distance. Where ρ is zero
// there is no inner problem to solve, and a loop only renews the mask.
func (i Inner) budget(l loop) float64 {
	if i != C1 || l.rho == 0 {
		n, _ := i.epochs() // Method has checked it
		return float64(n)
	}
	return ((1+delta)*math.Log(l.number) + math.Log((2*l.mu+l.rho)/((1-delta)*l.rho))) / -math.Log1p(-l.gain)
}

// accuracy returns how near to the proximal point a loop that ends by distance
// must come, as a part of the distance that it has moved from the centre.
func (i Inner) accuracy(l loop) float64 {
	part := l.rho / (2*l.mu + l.rho)
	if i == C3 {
		return math.Sqrt(part / (4 * math.Pow(l.number, 2+2*delta)))
	}
	// C2 measures by the proximal point's distance from the centre, which is
	// at least the distance moved less the error.
	e := math.Sqrt((1 - delta) * part / math.Pow(l.number, 1+delta))
	return e / (1 + e)
}
