package qn

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/scan"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// usualMemory is how many BFGS pairs the model keeps. A small working set can afford more,
	// which a loss that is nearly piecewise linear needs: up to maxMemory pairs, of smallBudget places in all.
	usualMemory, maxMemory, smallBudget = 16, 48, 2048
	// Fewer pairs add few rounds, down to minMemory. So a large working set keeps no more
	// than largeBudget places in all.
	minMemory, largeBudget = 6, 1 << 19
	// Where rounds cost no traffic, a pair must also be cheap beside a worker's pass: there is one
	// for every entriesPerPair entries of a column, in a working set of at least minCostly places.
	entriesPerPair, minCostly = 16, 2048
)

// memoryFor returns the number of pairs to keep on a working set of that size, whose
// columns have that many entries in a shard.
func memoryFor(run *engine.Run, size int, entries float64) int {
	size = max(size, 1)
	affordable := min(usualMemory, largeBudget/size)
	if !run.Network.SaveTraffic && size >= minCostly {
		affordable = min(affordable, int(entries/entriesPerPair))
	}
	return max(minMemory, affordable, min(maxMemory, smallBudget/size))
}

// hessian is what the master knows of the curvature of the mean loss plus the l2 term, on the working set.
type hessian struct {
	model lbfgs
	// variance is the loss's part of B₀'s d, as measured.
	variance []float64
	// diagonal and inverseDiagonal are those of B₀ and of its inverse.
	// They are nil until the first curvature has been measured.
	diagonal, inverseDiagonal []float64
}

// setInitial makes B₀ from the columns' moments at the point x of a working set.
func (h *hessian) setInitial(p *problem.Problem, moments scan.Moments, index []space.Coordinate, x []float64) {
	h.model.inverseOnly = isDense(p)
	h.model.setInitial(newInitialHessian(moments, index, func(d []float64) {
		h.variance = slices.Clone(d)
		if p.Spec.L2 > 0 {
			addL2(d[:p.CountPenalised(index)], p.Spec.L2, isWide(p, x))
		}
	}), index)
	h.diagonal, h.inverseDiagonal = h.model.diagonals()
}

// isWide reports whether the support is to have nearly as many coordinates as there are scores, or more.
func isWide(p *problem.Problem, x []float64) bool {
	support := len(x)
	if !isDense(p) {
		support = floats.Count(func(v float64) bool { return v != 0 }, x)
	}
	return 2*support > p.Rows*p.Outputs
}

// addL2 adds l2 to a diagonal. On a wide support the loss is flat in most directions, and
// there the Hessian is l2·I, whose one eigenvalue a full diagonal would spread. The
// geometric mean of the two suits both kinds of direction.
func addL2(d []float64, l2 float64, wide bool) {
	for k := range d {
		d[k] += l2
		if wide {
			d[k] = math.Sqrt(l2) * math.Sqrt(d[k])
		}
	}
}

// suits reports whether the model is for that working set, and is still near the truth.
func (h *hessian) suits(index []space.Coordinate) bool {
	return !h.model.stale() && h.model.covers(index)
}

// units returns the root of each coordinate's curvature, or 1 where it has none.
func (h *hessian) units() []float64 {
	units := make([]float64, len(h.diagonal))
	for k, d := range h.diagonal {
		units[k] = cmp.Or(math.Sqrt(d), 1)
	}
	return units
}

// pool returns the moments of the shards together, weighted by shares.
func pool(parts []scan.Moments, shares []float64, index []space.Coordinate, outputs int) scan.Moments {
	all := scan.Moments{Total: make([]float64, outputs), Mean: make([]float64, len(index)), Deviation: make([]float64, len(index))}
	sum := sparse.Total(shares)
	for i, share := range shares {
		if share > 0 {
			sparse.Axpy(all.Total, share/sum, parts[i].Total)
		}
	}
	weights := make([]float64, outputs)
	each := func(add func(k int, weight float64, own *scan.Moments)) {
		for i, share := range shares {
			if share == 0 {
				continue
			}
			for output, total := range all.Total {
				weights[output] = share / sum * parts[i].Total[output] / max(total, math.SmallestNonzeroFloat64)
			}
			for k, c := range index {
				add(k, weights[int(c)%outputs], &parts[i])
			}
		}
	}
	each(func(k int, weight float64, own *scan.Moments) { all.Mean[k] += weight * own.Mean[k] })
	each(func(k int, weight float64, own *scan.Moments) {
		apart := own.Mean[k] - all.Mean[k]
		all.Deviation[k] += weight * (own.Deviation[k]*own.Deviation[k] + apart*apart)
	})
	for k, variance := range all.Deviation {
		all.Deviation[k] = math.Sqrt(variance)
	}
	return all
}
