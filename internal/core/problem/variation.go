package problem

import "math"

// variation is the total variation Σ|x[j+1] − x[j]| of each output's
// coefficients, which lie outputs apart.
type variation struct{ outputs int }

func (v variation) value(x []float64) float64 {
	sum := 0.0
	for k := v.outputs; k < len(x); k++ {
		sum += math.Abs(x[k] - x[k-v.outputs])
	}
	return sum
}

// dual is the largest partial sum. It is the dual norm of the vectors that sum
// to zero; the certificate arranges that, as it does for the intercept.
func (v variation) dual(g, errorBound []float64) float64 {
	largest := 0.0
	for first := range v.outputs {
		sum, doubt := 0.0, 0.0
		for k := first; k < len(g)-v.outputs; k += v.outputs {
			sum, doubt = sum+g[k], doubt+errorBound[k]
			largest = max(largest, math.Abs(sum)+doubt)
		}
	}
	return largest
}

func (v variation) shrink(x []float64, t float64) {
	if t == 0 {
		return
	}
	if v.outputs == 1 {
		tautString(x, t)
		return
	}
	line := make([]float64, len(x)/v.outputs)
	for first := range v.outputs {
		for j := range line {
			line[j] = x[first+j*v.outputs]
		}
		tautString(line, t)
		for j, value := range line {
			x[first+j*v.outputs] = value
		}
	}
}

// tautString replaces x with the proximal point of t times its total
// variation, whose partial sums are the shortest path within t of x's. From
// each bend it follows the range of slopes that stay in that tube, and bends
// again at the last contact when the range closes. A flat piece gets one value,
// so it is exactly flat. The idea is that of Condat, "A Direct Algorithm for 1D
// Total Variation Denoising".
func tautString(x []float64, t float64) {
	carry := 0.0 // x's partial sum less the path's, at the bend
	for from := 0; from < len(x); {
		low, high := math.Inf(-1), math.Inf(1)
		lowAt, highAt := from, from
		sum, slope, to := carry, 0.0, -1
		for k := from; to < 0; k++ {
			sum += x[k]
			width, length := t, float64(k-from+1)
			if k == len(x)-1 {
				width = 0
			}
			floor, ceiling := (sum-width)/length, (sum+width)/length
			switch {
			case floor > high:
				slope, to, carry = high, highAt, -t
			case ceiling < low:
				slope, to, carry = low, lowAt, t
			case k == len(x)-1:
				slope, to = floor, k
			}
			if floor >= low {
				low, lowAt = floor, k
			}
			if ceiling <= high {
				high, highAt = ceiling, k
			}
		}
		for ; from <= to; from++ {
			x[from] = slope
		}
	}
}
