package problem

import (
	"slices"

	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/sparse"
)

// RemoveCommonShift takes from all of a feature's coefficients the amount that
// leaves the least penalty, for each feature that has every output in index. The
// softmax does not change under such a shift, so a method that goes by curvature
// would take very long to find it. The penalty must threshold.
func (p *Problem) RemoveCommonShift(index []space.Coordinate, x []float64) {
	outputs, n := p.Outputs, p.CountPenalised(index)
	for k := 0; outputs > 1 && k+outputs <= n; k++ {
		position, output := p.Split(index[k])
		if output != 0 || index[k+outputs-1] != p.Coordinate(position, outputs-1) {
			continue
		}
		feature := x[k : k+outputs]
		shift := sparse.Total(feature) / float64(outputs)
		if threshold := p.L1 * p.Factor(index[k]); p.Penalty.Traits().Elementwise && threshold > 0 {
			shift = elasticShift(feature, threshold, p.Spec.L2)
		}
		if p.Spec.NonNegative {
			shift = min(shift, slices.Min(feature))
		}
		for c := range feature {
			feature[c] -= shift
		}
	}
}

// elasticShift returns the t nearest to zero that minimises Σ l1·|x − t| + (l2/2)·(x − t)².
func elasticShift(x []float64, l1, l2 float64) float64 {
	sorted, n := slices.Clone(x), float64(len(x))
	for _, sign := range []float64{1, -1} {
		for k := range sorted {
			sorted[k] = sign * x[k]
		}
		slices.Sort(sorted)
		// Walk right from zero while the slope is downhill.
		t, sum := 0.0, sparse.Total(sorted)
		for below, next := range sorted {
			if next <= t {
				continue
			}
			l1Slope := l1 * (2*float64(below) - n)
			if l1Slope+l2*(n*t-sum) >= 0 {
				break
			}
			t = next
			if l2 > 0 {
				t = min(next, (sum-l1Slope/l2)/n)
			}
			if t < next {
				break
			}
		}
		if t > 0 {
			return sign * t
		}
	}
	return 0
}
