package scan

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/dense"
	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// This file is both sides of wire.HessianRows.

// hessianColumns is what a worker keeps of the last Hessian, so that it can extend it.
type hessianColumns struct {
	curvatures shard.Curvatures
	// index lists the columns' coordinates, rising, and local the columns in the Hessian's order.
	index []space.Coordinate
	local []shard.Local
}

func (w *Worker) reportHessian(first int) ([]float64, error) {
	h := &w.hessian
	_, smooth := w.shard.Loss().(loss.Smooth)
	if !smooth || first != 0 && first != len(h.local) || len(w.Index) > MaxNewtonColumns {
		return nil, errMismatch
	}
	for k, at := range space.Places(w.Index, h.index) {
		if at < 0 {
			h.local = append(h.local, w.local[k])
		}
	}
	h.index = w.Index
	if len(h.local) != len(h.index) {
		return nil, errMismatch
	}
	if first == 0 {
		h.curvatures = w.shard.Curvatures()
	}
	packed := slices.Concat(w.shard.HessianRows(h.curvatures, h.local, first)...)
	if !(math.Abs(sparse.Total(packed)) < maxLoss) {
		return nil, errOverflow
	}
	return packed, nil
}

// hessianLength returns how many numbers answer the request, which may be nil.
func (e *Exchange) hessianLength(request *wire.HessianRows) int {
	if request == nil {
		return 0
	}
	return (len(e.Index) - request.First) * (len(e.Index) + request.First + 1) / 2
}

// HessianRows returns the rows, from first on, that every worker has just reported.
func (e *Exchange) HessianRows(first int) [][]float64 {
	packed := make([]float64, len(e.Workers[0].hessian))
	for i, share := range e.run.Shares {
		sparse.Axpy(packed, share, e.Workers[i].hessian)
		e.Workers[i].hessian = nil
	}
	e.run.Work += int64(len(packed) * len(e.Workers))
	return dense.LowerRows(packed, first)
}
