package wire

import "math"

// Spacing is a positive number rounded to a power of 2^¼, and held as its exponent in
// quarters. It is the distance between the lines of a grid that values are rounded to.
type Spacing int64

// maxSpacing keeps the product of two spacings and an integer finite.
const maxSpacing = 1800

// Finest is the smallest Spacing. A request for it gets the finest that its numbers fit.
const Finest Spacing = -maxSpacing

// quarters holds 2⁰, 2^¼, 2^½ and 2^¾.
var quarters = [4]float64{1, 1.189207115002721, math.Sqrt2, 1.681792830507429}

// SpacingBelow returns the largest Spacing that is at most v, within the range of spacings.
func SpacingBelow(v float64) Spacing {
	if !(v > 0) {
		return -maxSpacing
	}
	fraction, exponent := math.Frexp(min(v, math.MaxFloat64))
	s := 4 * Spacing(exponent-1)
	for _, quarter := range quarters[1:] {
		if 2*fraction >= quarter {
			s++
		}
	}
	return max(-maxSpacing, min(s, maxSpacing))
}

// Valid reports whether s is within the range of spacings.
func (s Spacing) Valid() bool { return -maxSpacing <= s && s <= maxSpacing }

// Value returns the number that a valid s stands for, the same on every machine.
func (s Spacing) Value() float64 {
	const exponentBias, fractionBits = 1023, 52 // of float64
	return quarters[s&3] * math.Float64frombits(uint64(exponentBias+s>>2)<<fractionBits)
}

func (c *coder) spacing(spacings ...*Spacing) {
	for _, s := range spacings {
		shifted := int(*s + maxSpacing)
		c.count(&shifted)
		if shifted > 2*maxSpacing {
			c.fail(errRange)
		} else if c.reading {
			*s = Spacing(shifted - maxSpacing)
		}
	}
}
