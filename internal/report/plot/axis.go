package plot

import (
	"math"
	"strconv"
	"strings"
)

const (
	// Values beyond these magnitudes are left out, so that differences and logarithms stay finite.
	minMagnitude, maxMagnitude = 1e-300, 1e300
	// A linear axis whose values are all below zeroMagnitude runs from 0 to 1, since its tick spacing could underflow.
	zeroMagnitude = 1e-290
	// A range narrower than minRelativeRange of its values would need labels of over six digits.
	// It is widened by rangePadding of them on each side.
	minRelativeRange, rangePadding = 1e-4, 0.01
	// A log axis that spans at most this ratio has too few powers of ten, and labels 2 and 5 times them too.
	maxDenseLogRatio = 50
	// A position is clamped to this many lengths of the axis, since viewers fail on coordinates far outside the picture.
	maxOverhang = 20
)

// Axis says how one direction of a chart is drawn.
type Axis struct {
	Label    string
	Log      bool
	Reversed bool
	// Min and Max, unless zero, set an end, which may move out to a round number; lines are cut off there.
	Min, Max float64
	// FromZero makes a linear axis reach zero.
	FromZero bool
	// Format writes a tick's label; nil means Number.
	Format func(float64) string
}

// scale is an axis fitted to values and laid between two pixel positions.
type scale struct {
	Axis
	lo, hi       float64
	from, to     float64
	ticks, minor []float64
}

// canShow reports whether the value has a place on the axis.
func (a Axis) canShow(v float64) bool {
	return math.Abs(v) < maxMagnitude && (!a.Log || v > minMagnitude)
}

// fit returns the scale that covers the values with no more than about maxTicks labelled ticks.
func (a Axis) fit(values []float64, from, to float64, maxTicks int) scale {
	s := scale{Axis: a, lo: math.Inf(1), hi: math.Inf(-1), from: from, to: to}
	for _, v := range values {
		if a.canShow(v) {
			s.lo, s.hi = min(s.lo, v), max(s.hi, v)
		}
	}
	if s.lo > s.hi {
		s.lo, s.hi = 1, 1
	}
	if a.FromZero && !a.Log {
		s.lo, s.hi = min(s.lo, 0), max(s.hi, 0)
	}
	if a.Min != 0 {
		s.lo, s.hi = a.Min, max(s.hi, a.Min)
	}
	if a.Max != 0 {
		s.lo, s.hi = min(s.lo, a.Max), a.Max
	}
	if a.Reversed {
		s.from, s.to = to, from
	}
	if a.Format == nil {
		s.Format = Number
	}
	if a.Log {
		s.logTicks(maxTicks)
	} else {
		s.linearTicks(maxTicks)
	}
	return s
}

// tolerance lets a value that is round up to floating-point error count as round.
const tolerance = 1e-9

// round returns the nearest of 1, 2 and 5 times a power of ten: at or above v
// if up, else at or below it.
func round(v float64, up bool) float64 {
	decade := math.Pow10(int(math.Floor(math.Log10(v) + tolerance)))
	below := decade
	for _, m := range []float64{1, 2, 5, 10} {
		if up && m*decade >= v*(1-tolerance) {
			return m * decade
		}
		if m*decade <= v*(1+tolerance) {
			below = m * decade
		}
	}
	return below
}

func (s *scale) logTicks(maxTicks int) {
	s.lo, s.hi = round(s.lo, false), round(s.hi, true)
	if s.lo == s.hi {
		s.hi = round(1.5*s.hi, true)
	}
	first, last := int(math.Ceil(math.Log10(s.lo)-tolerance)), int(math.Floor(math.Log10(s.hi)+tolerance))
	stride := max(1, (last-first+maxTicks)/maxTicks)
	for e := first - 1; e <= last; e++ {
		for m := 1; m < 10; m++ {
			v := float64(m) * math.Pow10(e)
			switch {
			case v < s.lo*(1-tolerance) || v > s.hi*(1+tolerance):
			case m == 1 && e%stride == 0, s.hi <= maxDenseLogRatio*s.lo*(1+tolerance) && (m == 2 || m == 5):
				s.ticks = append(s.ticks, v)
			case m == 1 || stride == 1:
				s.minor = append(s.minor, v)
			}
		}
	}
}

func (s *scale) linearTicks(maxTicks int) {
	if size := max(math.Abs(s.lo), math.Abs(s.hi)); size < zeroMagnitude {
		s.lo, s.hi = 0, 1
	} else if s.hi-s.lo < minRelativeRange*size {
		s.lo, s.hi = s.lo-rangePadding*size, s.hi+rangePadding*size
	}
	spacing := round((s.hi-s.lo)/float64(maxTicks-1), true)
	s.lo = math.Floor(s.lo/spacing+tolerance) * spacing
	if s.Max == 0 {
		s.hi = math.Ceil(s.hi/spacing-tolerance) * spacing
	}
	for k := math.Round(s.lo / spacing); k <= s.hi/spacing+tolerance; k++ {
		s.ticks = append(s.ticks, k*spacing)
	}
}

// at returns the pixel position of a value.
func (s scale) at(v float64) float64 {
	share := (v - s.lo) / (s.hi - s.lo)
	if s.Log {
		share = (math.Log(v) - math.Log(s.lo)) / (math.Log(s.hi) - math.Log(s.lo))
	}
	return s.from + max(-maxOverhang, min(share, maxOverhang))*(s.to-s.from)
}

// Number writes v in few characters: 0.25, 1200, 1e-6.
func Number(v float64) string {
	if size := math.Abs(v); v == 0 {
		return "0"
	} else if size < 0.00999 || size >= 1e6 {
		return Exponent(v)
	}
	return strconv.FormatFloat(v, 'g', 6, 64)
}

// Exponent writes v with a power of ten, as a flag takes it: 1e-2, 2.5e7. One is 1.
func Exponent(v float64) string {
	digits, power, _ := strings.Cut(strconv.FormatFloat(v, 'e', 5, 64), "e")
	digits = strings.TrimSuffix(strings.TrimRight(digits, "0"), ".")
	if e, _ := strconv.Atoi(power); e != 0 {
		return digits + "e" + strconv.Itoa(e)
	}
	return digits
}
