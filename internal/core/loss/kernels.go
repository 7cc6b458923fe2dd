package loss

import "math"

// kernels are the loops over rows that take most of a loss's time, for one instruction
// set. Each takes its number of rows from its first slice, and that must be a multiple
// of lanes. The other slices must be no shorter. The sets agree to rounding.
type kernels struct {
	name  string
	lanes int

	// logistic returns the sum of weight·log(1 + exp(−target·score)) for targets
	// of ±1, and sets slope to each term's derivative by its score.
	logistic func(score, target, weight, slope []float64) float64
	// logisticCurvature sets h to each term's second derivative.
	logisticCurvature func(score, weight, h []float64)
	// logisticBound returns the coefficients of the terms' FenchelYoung bound.
	logisticBound func(score, target, weight []float64) (linear, quadratic float64)

	// raise sets largest to the larger of itself and score.
	raise func(largest, score []float64)
	// exponentials sets e to exp(score − largest), and adds that to wrong in the rows whose target is not class.
	exponentials func(e, score, largest, target, wrong []float64, class float64)
	// normalise takes each row's margin, which is its label's score less the largest, and
	// wrong from exponentials. It sets factor to the weight over the sum of all the
	// exponentials, and returns the weighted sum of the losses.
	normalise func(factor, margin, wrong, weight []float64) float64
	// multiply multiplies e by factor.
	multiply func(e, factor []float64)

	// slopeMoments gives the fields of SlopeMoments.
	slopeMoments func(slope, weight []float64) (sum, square, largest float64)
}

// fastest is the widest set that this processor runs.
var fastest = available()[0]

// overRows calls do on the first rows with the fastest kernels, and on any that
// do not fill their lanes with the portable ones.
func overRows(rows int, do func(k *kernels, lo, hi int)) {
	whole := rows - rows%fastest.lanes
	do(fastest, 0, whole)
	if whole < rows {
		do(&portable, whole, rows)
	}
}

// minWeight, the least normal number, takes the place of a weight of zero as a divisor.
// Such a row's slopes are zero.
const minWeight = 0x1p-1022

var portable = kernels{
	name:  "portable",
	lanes: 1,
	logistic: func(score, target, weight, slope []float64) (sum float64) {
		for i, z := range score {
			y, w := target[i], weight[i]
			margin := y * z
			e := math.Exp(-math.Abs(margin))
			wrong := 1 / (1 + e)
			if margin > 0 {
				wrong *= e
			}
			slope[i] = -y * w * wrong
			sum += w * (math.Log1p(e) + max(-margin, 0))
		}
		return sum
	},
	logisticCurvature: func(score, weight, h []float64) {
		for i, z := range score {
			e := math.Exp(-math.Abs(z))
			h[i] = weight[i] * e / ((1 + e) * (1 + e))
		}
	},
	logisticBound: func(score, target, weight []float64) (linear, quadratic float64) {
		for i, z := range score {
			margin := target[i] * z
			if odds := math.Exp(-margin); odds <= maxOdds {
				quadratic += weight[i] * odds
			} else {
				linear += weight[i] * (1/maxOdds - margin)
			}
		}
		return linear, quadratic
	},
	raise: func(largest, score []float64) {
		for i := range largest {
			largest[i] = max(largest[i], score[i])
		}
	},
	exponentials: func(e, score, largest, target, wrong []float64, class float64) {
		for i := range e {
			e[i] = math.Exp(score[i] - largest[i])
			if target[i] != class {
				wrong[i] += e[i]
			}
		}
	},
	normalise: func(factor, margin, wrong, weight []float64) (sum float64) {
		for i := range factor {
			// The largest exponential is 1. If that is the label's, nothing here cancels.
			others := wrong[i] + (math.Exp(margin[i]) - 1)
			factor[i] = weight[i] / (1 + others)
			sum += weight[i] * (math.Log1p(others) - margin[i])
		}
		return sum
	},
	multiply: func(e, factor []float64) {
		for i := range e {
			e[i] *= factor[i]
		}
	},
	slopeMoments: func(slope, weight []float64) (sum, square, largest float64) {
		for i, s := range slope {
			theta := s / max(weight[i], minWeight)
			sum += s
			square += s * theta
			largest = max(largest, math.Abs(theta))
		}
		return sum, square, largest
	},
}

// SlopeMoments describes the θ of one output over some rows: its weighted sum, the
// weighted sum of its squares, and its largest size in a row that has any weight.
type SlopeMoments struct{ Sum, Square, Max float64 }

// MomentsOf returns the moments of the rows whose slope is their weight times their θ.
func MomentsOf(slope, weight []float64) (m SlopeMoments) {
	overRows(len(slope), func(k *kernels, lo, hi int) {
		sum, square, largest := k.slopeMoments(slope[lo:hi], weight[lo:hi])
		m = SlopeMoments{m.Sum + sum, m.Square + square, max(m.Max, largest)}
	})
	return m
}
