package plot

import (
	"math"
	"strconv"
	"strings"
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

// holds reports whether the value has a place on the axis.
func (a Axis) holds(v float64) bool { return math.Abs(v) < 1e300 && (!a.Log || v > 1e-300) }

// fit returns the scale that covers the values with about most labelled ticks at the most.
func (a Axis) fit(values []float64, from, to float64, most int) scale {
	s := scale{Axis: a, lo: math.Inf(1), hi: math.Inf(-1), from: from, to: to}
	for _, v := range values {
		if a.holds(v) {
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
		s.logTicks(most)
	} else {
		s.linearTicks(most)
	}
	return s
}

// slack keeps rounding from moving a round number past itself.
const slack = 1e-9

// round returns the nearest of 1, 2 and 5 times a power of ten: at or above v
// if up, else at or below it.
func round(v float64, up bool) float64 {
	decade := math.Pow10(int(math.Floor(math.Log10(v) + slack)))
	below := decade
	for _, m := range []float64{1, 2, 5, 10} {
		if up && m*decade >= v*(1-slack) {
			return m * decade
		}
		if m*decade <= v*(1+slack) {
			below = m * decade
		}
	}
	return below
}

func (s *scale) logTicks(most int) {
	s.lo, s.hi = round(s.lo, false), round(s.hi, true)
	if s.lo == s.hi {
		s.hi = round(1.5*s.hi, true)
	}
	first, last := int(math.Ceil(math.Log10(s.lo)-slack)), int(math.Floor(math.Log10(s.hi)+slack))
	stride := max(1, (last-first+most)/most)
	for e := first - 1; e <= last; e++ {
		for m := 1; m < 10; m++ {
			v := float64(m) * math.Pow10(e)
			switch {
			case v < s.lo*(1-slack) || v > s.hi*(1+slack):
			case m == 1 && e%stride == 0, s.hi <= 50*s.lo*(1+slack) && (m == 2 || m == 5):
				s.ticks = append(s.ticks, v)
			case m == 1 || stride == 1:
				s.minor = append(s.minor, v)
			}
		}
	}
}

func (s *scale) linearTicks(most int) {
	if size := max(math.Abs(s.lo), math.Abs(s.hi)); size < 1e-290 {
		s.lo, s.hi = 0, 1
	} else if s.hi-s.lo < 1e-4*size {
		s.lo, s.hi = s.lo-0.01*size, s.hi+0.01*size
	}
	step := round((s.hi-s.lo)/float64(most-1), true)
	s.lo = math.Floor(s.lo/step+slack) * step
	if s.Max == 0 {
		s.hi = math.Ceil(s.hi/step-slack) * step
	}
	for k := math.Round(s.lo / step); k <= s.hi/step+slack; k++ {
		s.ticks = append(s.ticks, k*step)
	}
}

// at returns the pixel position of a value.
func (s scale) at(v float64) float64 {
	share := (v - s.lo) / (s.hi - s.lo)
	if s.Log {
		share = (math.Log(v) - math.Log(s.lo)) / (math.Log(s.hi) - math.Log(s.lo))
	}
	// Viewers fail on coordinates far outside the picture.
	return s.from + max(-20, min(share, 20))*(s.to-s.from)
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
