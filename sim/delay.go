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

// Delay is a pattern of delays: what multiplies the time that each message takes
// to reach a worker, be answered and come back. The zero Delay is none.
type Delay struct {
	// factor draws what multiplies one turnaround of a worker.
	factor func(worker int, random *rand.Rand) float64
	// recorded, if set, replaces the turnarounds of the method's messages.
	recorded [][]time.Duration
	// err says that a parameter was out of range. World.Check returns it.
	err error
}

// Exponential multiplies every turnaround by an exponential variable of mean 1.
func Exponential() Delay {
	return Delay{factor: func(_ int, r *rand.Rand) float64 { return r.ExpFloat64() }}
}

// Lognormal multiplies every turnaround by exp(sigma·Z), Z being standard normal.
func Lognormal(sigma float64) Delay {
	d := Delay{factor: func(_ int, r *rand.Rand) float64 { return math.Exp(sigma * r.NormFloat64()) }}
	if !(sigma >= 0 && sigma <= maxFactor) {
		d.err = usage.Errorf("World.Delay has a sigma of %v; give a number from 0 to %g", sigma, maxFactor)
	}
	return d
}

// Straggler makes worker 0 that many times slower than the others.
func Straggler(factor float64) Delay {
	return slowed(factor, func(worker int, _ *rand.Rand) bool { return worker == 0 })
}

// Pause makes any turnaround that many times longer, with that probability.
func Pause(probability, factor float64) Delay {
	d := slowed(factor, func(_ int, r *rand.Rand) bool { return r.Float64() < probability })
	if !(probability >= 0 && probability <= 1) {
		d.err = usage.Errorf("World.Delay has a probability of %v; give a number from 0 to 1", probability)
	}
	return d
}

func slowed(factor float64, slow func(worker int, random *rand.Rand) bool) Delay {
	d := Delay{factor: func(worker int, r *rand.Rand) float64 {
		if slow(worker, r) {
			return factor
		}
		return 1
	}}
	if !(factor > 0 && factor <= maxFactor) {
		d.err = usage.Errorf("World.Delay has a factor of %v; give a number above 0 and up to %g", factor, maxFactor)
	}
	return d
}

// ParseDelay reads none, exponential, lognormal:SIGMA, straggler:K, pause:PROB:K or
// trace:FILE. The last replays the turnarounds in a trace that a run has written.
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
			return Delay{}, usage.Errorf("World.Delay=%s: %q is not a number from 0 to %g", text, field, maxFactor)
		}
		args = append(args, arg)
	}
	var d Delay
	switch {
	case (name == "none" || name == "") && len(args) == 0:
		return d, nil
	case name == "exponential" && len(args) == 0:
		d = Exponential()
	case name == "lognormal" && len(args) == 1:
		d = Lognormal(args[0])
	case name == "straggler" && len(args) == 1:
		d = Straggler(args[0])
	case name == "pause" && len(args) == 2:
		d = Pause(args[0], args[1])
	}
	if d.factor == nil || d.err != nil {
		return Delay{}, usage.Errorf("World.Delay=%s is not understood; give none, exponential, lognormal:SIGMA, straggler:K, pause:PROB:K or trace:FILE, with K above 0 and PROB at most 1", text)
	}
	return d, nil
}

// delayStream draws one worker's delays. Each worker has its own stream, so its n-th
// turnaround gets the same factor under every method.
type delayStream struct {
	Delay
	worker int
	random *rand.Rand
	// replayed counts the recorded turnarounds used so far.
	replayed int
}

// next returns the factor for the worker's next turnaround and, if that is
// recorded, its length. A recording repeats when it runs out. If there are more workers
// than recordings, they share them.
func (p *delayStream) next(setup bool) (factor float64, fixed time.Duration) {
	if p.recorded != nil && !setup {
		own := p.recorded[p.worker%len(p.recorded)]
		p.replayed++
		return 1, max(own[(p.replayed-1)%len(own)], 1)
	}
	if p.factor == nil {
		return 1, 0
	}
	return max(1/maxFactor, min(p.factor(p.worker, p.random), maxFactor)), 0
}
