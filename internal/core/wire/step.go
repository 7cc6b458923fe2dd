package wire

import "math"

// Step is a positive number rounded to a power of 2^¼: the spacing of a grid
// that values are rounded to. It is that power.
type Step int64

// maxStep keeps the product of two steps and an integer finite.
const maxStep = 1800

var quarters = [4]float64{1, 1.189207115002721, math.Sqrt2, 1.681792830507429}

// StepBelow returns the largest Step that is at most v, within the range of steps.
func StepBelow(v float64) Step {
	if !(v > 0) {
		return -maxStep
	}
	fraction, exponent := math.Frexp(min(v, math.MaxFloat64))
	s := 4 * Step(exponent-1)
	for _, quarter := range quarters[1:] {
		if 2*fraction >= quarter {
			s++
		}
	}
	return max(-maxStep, min(s, maxStep))
}

// Valid reports whether s is within the range of steps.
func (s Step) Valid() bool { return -maxStep <= s && s <= maxStep }

// Value returns the number that a valid s stands for, the same on every machine.
func (s Step) Value() float64 {
	return quarters[s&3] * math.Float64frombits(uint64(1023+s>>2)<<52)
}

func (c *coder) step(steps ...*Step) {
	for _, s := range steps {
		shifted := int(*s + maxStep)
		if c.count(&shifted); shifted > 2*maxStep {
			c.fail(errRange)
		} else if c.reading {
			*s = Step(shifted - maxStep)
		}
	}
}
