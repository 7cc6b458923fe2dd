package scan

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/dense"
	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// This file is both sides of the requests of Newton's method; see wire.Newton.

// MaxNewtonColumns is the largest working set whose Hessian may be asked for. It
// takes 128 MB, and its factor some seconds.
const MaxNewtonColumns = 4096

// handleNewton answers a request of Newton's method at the current point.
func (w *Worker) handleNewton(request *wire.Newton, scan *wire.Scan) (wire.Message, error) {
	stepping := len(request.Lengths) > 0 || scan != nil
	_, smooth := w.shard.Loss().(loss.Smooth)
	if !smooth || len(w.x) > MaxNewtonColumns || stepping && (len(request.Direction) != len(w.x) || !w.linearised) {
		return nil, errMismatch
	}
	reply := new(wire.NewtonReply)
	report := &wire.Evaluated{Loss: w.loss, Newton: reply}
	if request.Linearise {
		reply.Gradient, reply.Noise = w.shard.Linearise(w.local, request.Floor, request.KeepFixed)
		w.linearised = true
		switch request.Form {
		case wire.GramHessian:
			reply.Hessian = slices.Concat(w.shard.HessianGram(w.local)...)
		case wire.RootHessian:
			reply.Hessian = dense.Pack(w.shard.HessianRoot(w.local))
		}
		if request.Form != wire.NoHessian {
			reply.InputRounding = w.shard.InputRounding(w.local)
		}
	}
	if len(request.Lengths) > 0 {
		reply.Slopes = w.shard.LineSlopes(w.local, request.Direction, request.Lengths)
		for k, slope := range reply.Slopes {
			if !(math.Abs(slope) < maxLoss) {
				reply.Slopes[k] = maxLoss // far past the minimum
			}
		}
	}
	if scan != nil {
		stats := w.shard.MoveDual(w.local, request.Direction)
		w.scanned = false
		w.scanGradient(scan)
		report.Scanned = w.reportOutside(scan, stats)
		// The shard's slopes are no longer the derivatives at x.
		w.current, w.scanned = false, false
		if report.Scanned == nil || !(stats.SlopeSquare+stats.FenchelYoung.Constant < maxLoss) {
			return nil, errOverflow
		}
	}
	if !(w.loss+sparse.Total(reply.Noise)+math.Abs(sparse.Total(reply.Hessian)) < maxLoss) {
		return nil, errOverflow
	}
	return report, nil
}

// answersNewton reports whether a reply has the form that the request asked for.
func (e *Exchange) answersNewton(reply *wire.NewtonReply, request *wire.Newton) bool {
	n, gradients := len(e.Index), 0
	if request.Linearise {
		gradients = n
	}
	rows, whole := dense.PackedRows(len(reply.Hessian), n)
	if request.Linearise && request.Form != wire.NoHessian {
		whole = whole && len(reply.InputRounding) == n && (rows == n || request.Form == wire.RootHessian)
	} else {
		whole = len(reply.Hessian)+len(reply.InputRounding) == 0
	}
	return whole && len(reply.Gradient) == gradients && len(reply.Noise) == gradients && len(reply.Slopes) == len(request.Lengths)
}

// ModelGradient returns the gradient of the quadratic model that every worker has
// just reported, and a bound on its rounding.
func (e *Exchange) ModelGradient() (g, noise []float64) {
	g, noise = make([]float64, len(e.Index)), make([]float64, len(e.Index))
	for i, share := range e.run.Shares {
		sparse.Axpy(g, share, e.Workers[i].newton.Gradient)
		sparse.Axpy(noise, share, e.Workers[i].newton.Noise)
	}
	return g, noise
}

// ModelGram returns the lower triangle of that model's Hessian, if it came as wire.GramHessian.
func (e *Exchange) ModelGram() [][]float64 {
	n := len(e.Index)
	packed := make([]float64, n*(n+1)/2)
	for i, share := range e.run.Shares {
		sparse.Axpy(packed, share, e.Workers[i].newton.Hessian)
	}
	e.run.Work += int64(len(packed) * len(e.Workers))
	return dense.LowerRows(packed, 0)
}

// ModelRows returns a matrix A for which AᵀA is that model's Hessian, if it came as wire.RootHessian.
func (e *Exchange) ModelRows() (rows [][]float64) {
	for i, share := range e.run.Shares {
		packed := make([]float64, len(e.Workers[i].newton.Hessian))
		sparse.Axpy(packed, math.Sqrt(share), e.Workers[i].newton.Hessian)
		rows = append(rows, dense.Unpack(packed, len(e.Index))...)
	}
	return rows
}

// ModelInputRounding returns the shards' shard.Shard.InputRounding together.
func (e *Exchange) ModelInputRounding() []float64 {
	rounding := make([]float64, len(e.Index))
	for i, share := range e.run.Shares {
		for k, own := range e.Workers[i].newton.InputRounding {
			rounding[k] = math.Hypot(rounding[k], math.Sqrt(share)*own)
		}
	}
	return rounding
}

// Slopes returns the mean loss's slopes along the direction that every worker has just reported on.
func (e *Exchange) Slopes() []float64 {
	slopes := make([]float64, len(e.Workers[0].newton.Slopes))
	for i, share := range e.run.Shares {
		sparse.Axpy(slopes, share, e.Workers[i].newton.Slopes)
	}
	return slopes
}

// WithOutside returns the gradient that is g on the working set, and what the last scan showed elsewhere.
func (e *Exchange) WithOutside(g []float64) problem.Gradient {
	return problem.Gradient{Value: g, Inactive: e.inactive(), InactiveError: e.outside.errorBound}
}
