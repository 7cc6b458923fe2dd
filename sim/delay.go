package sim

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/report/trace"
)

// maxFactor keeps a drawn delay within what the clock can count.
const maxFactor = 1e6

// Delay is a pattern of delays. The zero Delay is none.
type Delay struct {
	// factor draws what multiplies one turnaround of a worker.
	factor func(worker int, random *rand.Rand) float64
	// recorded, if set, replaces the turnarounds of the method's messages.
	recorded [][]time.Duration
}

// ParseDelay reads none, exponential, lognormal:SIGMA, straggler:K,
// pause:PROB:K or trace:FILE.
func ParseDelay(text string) (Delay, error) {
	name, rest, _ := strings.Cut(text, ":")
	if name == "trace" && rest != "" {
		recorded, err := trace.Turnarounds(rest)
		return Delay{recorded: recorded}, err
	}
	var args []float64
	for _, field := range strings.Split(text, ":")[1:] {
		arg, err := strconv.ParseFloat(field, 64)
		if err != nil || !(arg >= 0 && arg <= maxFactor) {
			return Delay{}, usage.Errorf("--delay %s: %q is not a number from 0 to %g", text, field, maxFactor)
		}
		args = append(args, arg)
	}
	switch {
	case (name == "none" || name == "") && len(args) == 0:
		return Delay{}, nil
	case name == "exponential" && len(args) == 0:
		return Delay{factor: func(_ int, r *rand.Rand) float64 { return r.ExpFloat64() }}, nil
	case name == "lognormal" && len(args) == 1:
		return Delay{factor: func(_ int, r *rand.Rand) float64 { return math.Exp(args[0] * r.NormFloat64()) }}, nil
	case name == "straggler" && len(args) == 1 && args[0] > 0:
		return Delay{factor: func(worker int, _ *rand.Rand) float64 { return pick(worker == 0, args[0]) }}, nil
	case name == "pause" && len(args) == 2 && args[0] <= 1 && args[1] > 0:
		return Delay{factor: func(_ int, r *rand.Rand) float64 { return pick(r.Float64() < args[0], args[1]) }}, nil
	}
	return Delay{}, usage.Errorf("--delay %s is not understood; give none, exponential, lognormal:SIGMA, straggler:K, pause:PROB:K or trace:FILE, with K above 0 and PROB at most 1", text)
}

func pick(slow bool, factor float64) float64 {
	if slow {
		return factor
	}
	return 1
}

// Workers returns the number of workers in a recorded pattern, or zero.
func (d Delay) Workers() int { return len(d.recorded) }

// pace draws one worker's delays. Each worker has its own stream, so its n-th
// turnaround is stretched alike whatever the method.
type pace struct {
	Delay
	worker int
	random *rand.Rand
	turn   int
}

// next returns the factor for the worker's next turnaround and, if that is
// recorded, its length. A recording repeats, and more workers share recordings.
func (p *pace) next(setup bool) (factor float64, fixed time.Duration) {
	if p.recorded != nil && !setup {
		own := p.recorded[p.worker%len(p.recorded)]
		p.turn++
		return 1, max(own[(p.turn-1)%len(own)], 1)
	}
	if p.factor == nil {
		return 1, 0
	}
	return max(1/maxFactor, min(p.factor(p.worker, p.random), maxFactor)), 0
}
