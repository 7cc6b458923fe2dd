package nonsmooth

import (
	"math"
	"slices"
)

// A row is settled if it is off the kink and its slope is the loss's derivative
// there, which is an end of its interval. The solvers leave settled rows with a
// large margin inactive until the next certificate, as LIBLINEAR's shrinking does.

// margin returns |r| for row i, at the shard's current point, if the row is settled.
// Otherwise it returns −|r|, and the row violates the optimality conditions by |r|.
func (k *rowSlopes) margin(i int) float64 {
	r := k.Shard.Scores()[i] - k.target[i]
	if r > 0 && k.theta[i] == k.hi[i] || r < 0 && k.theta[i] == k.lo[i] {
		return math.Abs(r)
	}
	return -math.Abs(r)
}

// maxViolation returns the largest violation of any row. A settled row whose margin
// is larger than that is unlikely to cross the kink soon.
func (k *rowSlopes) maxViolation() float64 {
	worst := 0.0
	for i, w := range k.weight {
		if w > 0 {
			worst = max(worst, -k.margin(i))
		}
	}
	return worst
}

// marginIncluding returns a margin that includes more than that many settled rows, or +Inf if
// there are no more.
func (k *rowSlopes) marginIncluding(settled int) float64 {
	var margins []float64
	for i, w := range k.weight {
		if margin := k.margin(i); w > 0 && margin > 0 {
			margins = append(margins, margin)
		}
	}
	if len(margins) <= settled {
		return math.Inf(1)
	}
	slices.Sort(margins)
	k.Shard.Work += int64(sortWork * len(margins))
	return margins[settled]
}

// rowsWithin returns the rows with weight whose margin is at most width.
func (k *rowSlopes) rowsWithin(width float64) (rows []int) {
	for i, w := range k.weight {
		if w > 0 && k.margin(i) <= width {
			rows = append(rows, i)
		}
	}
	k.Shard.Work += int64(4 * len(k.weight))
	return rows
}
