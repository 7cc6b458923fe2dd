package differential

import "math"

// wide is a number of about 32 digits, held as the sum of two float64s (Dekker, "A
// floating-point technique for extending the available precision").
type wide struct{ hi, lo float64 }

func widen(v float64) wide { return wide{v, 0} }

// exactSum returns a + b with no rounding.
func exactSum(a, b float64) wide {
	sum := a + b
	fromB := sum - a
	return wide{sum, (a - (sum - fromB)) + (b - fromB)}
}

func (a wide) plus(b wide) wide {
	high, low := exactSum(a.hi, b.hi), exactSum(a.lo, b.lo)
	sum := exactSum(high.hi, high.lo+low.hi)
	return exactSum(sum.hi, sum.lo+low.lo)
}

func (a wide) minus(b wide) wide { return a.plus(wide{-b.hi, -b.lo}) }

func (a wide) times(b wide) wide {
	product := float64(a.hi * b.hi)
	return exactSum(product, math.FMA(a.hi, b.hi, -product)+(a.hi*b.lo+a.lo*b.hi))
}

func (a wide) over(b wide) wide {
	first := a.hi / b.hi
	return exactSum(first, a.minus(b.times(widen(first))).hi/b.hi)
}

func dot(a, b []wide) (sum wide) {
	for k := range a {
		sum = sum.plus(a[k].times(b[k]))
	}
	return sum
}

// solve returns the x for which h·x = b, by the LDLᵀ decomposition of h's lower
// triangle, which it overwrites. x is zero in a column that repeats earlier ones.
func solve(h [][]wide, b []wide) []wide {
	const minPivot = 1e-29
	x, pivots, scaled := make([]wide, len(b)), make([]wide, len(b)), make([]wide, len(b))
	for j, row := range h {
		for k := range j {
			scaled[k] = wide{}
			if pivots[k].hi > 0 {
				scaled[k] = row[k].minus(dot(scaled[:k], h[k]))
				row[k] = scaled[k].over(pivots[k])
			} else {
				row[k] = wide{}
			}
		}
		if pivot := row[j].minus(dot(scaled[:j], row)); pivot.hi > minPivot*row[j].hi {
			pivots[j] = pivot
		}
		x[j] = b[j].minus(dot(row[:j], x))
	}
	for j := len(b) - 1; j >= 0; j-- {
		value := wide{}
		if pivots[j].hi > 0 {
			value = x[j].over(pivots[j])
			for k := j + 1; k < len(b); k++ {
				value = value.minus(h[k][j].times(x[k]))
			}
		}
		x[j] = value
	}
	return x
}
