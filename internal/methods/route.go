package methods

import (
	"math"

	"github.com/spyglass/spyglass/internal/base/memory"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/data"
)

// This file weighs sdca against qn-spy on one machine. Costs are in the time that reading one
// entry takes. The constants are fitted to runs on text, tables and generated data, and are
// good to a factor of two or three: a wrong choice is put right by the hand-over.

const (
	// NarrowFeatures or fewer make Newton's method so cheap that no method on the rows can match it.
	NarrowFeatures = 500

	// An epoch of sdca reads each entry entryReads times, in random order, and pays updateCost
	// for each row. Its set-up and certificates cost as much as extraEpochs.
	entryReads, updateCost, extraEpochs = 2.5, 120, 2
	// A round of qn-spy reads each entry of its working set twice, and pays lossCost for each row,
	// all on every core. It pays coefficientCost for each coefficient in the working set.
	lossCost, coefficientCost = 10, 100
	// Building columns costs columnCost an entry, on every core. To scale or centre the rows,
	// or if the data is held by columns, sdca builds them too, and then pays copyCost an entry.
	columnCost, copyCost = 12, 10
	// In full columns an entry costs qn-spy denseCost of that, in rounds and in building.
	denseCost = 0.3
	// Under a piecewise linear loss qn-spy takes this many times as many rounds.
	smoothingRounds = 20

	// With one output, sdca takes about these bytes besides the rows: for each row, for each
	// coefficient, and for each entry if it must copy them.
	rowBytes, coefficientBytes, copyBytes = 130, 60, 32

	// The share of the features that l1 leaves is about 1/(1 + l1Decay·t), where t is l1 over the
	// gradient of a feature that has one entry. Below minShare of them, working sets win.
	l1Decay, minShare = 5, 0.03
	// minPasses is more than sdca needs on a well-conditioned problem.
	minPasses = 40
)

// Route is the cost model's verdict on a problem that sdca can take.
type Route struct {
	// Dual says that sdca should be the faster, and fit in memory.
	Dual bool
	// Passes is what qn-spy should cost, in the units of engine.Run.Passes under sdca.
	Passes int
}

// Weigh compares sdca with qn-spy on the table, for one value of l1 and that many cores.
func Weigh(spec problem.Spec, l1 float64, table *data.Table, cores int) Route {
	shape := table.Shape()
	if shape.RowSquare == 0 {
		return Route{}
	}
	traits := spec.LossTraits()
	rows := float64(shape.Rows)
	entries := rows * shape.RowLength
	slope := 1.0
	if traits.Task == data.Regression && !traits.Lipschitz {
		slope = 2 * shape.LabelDeviation
	}
	// share returns that of the features which l1 leaves, if the rows have that mean square.
	share := func(square float64) float64 {
		if l1 == 0 {
			return 1
		}
		return 1 / (1 + l1Decay*l1*rows/(slope*math.Sqrt(square/shape.RowLength)))
	}
	square, copies := shape.RowSquare, spec.Standardize || shape.ByColumns
	if !spec.NoIntercept && 2*shape.MeanSquare > square {
		square, copies = square-shape.MeanSquare, true
	}
	if spec.Smooth() && !spec.Standardize && !(share(square) >= minShare) {
		return Route{} // which spares counting the features
	}
	features := table.EstimateFeatures()
	if spec.Standardize {
		square = features
	}
	active := share(square) * features

	curvature := 1.0
	if traits.Bounded() {
		curvature = traits.MaxCurvature
	}
	condition := curvature * square / (rows * spec.L2)
	epochCost := entryReads*entries + updateCost*rows
	columnEntries := entries
	if 2*shape.RowLength > features {
		columnEntries *= denseCost
	}
	dual := (dualEpochs(condition, active > rows) + extraEpochs) * epochCost
	bytes := rowBytes*rows + coefficientBytes*features
	if copies {
		dual += columnCost*columnEntries + copyCost*entries
		bytes += copyBytes * entries
	}
	rounds := quasiNewtonRounds(condition)
	if !spec.Smooth() {
		rounds *= smoothingRounds
	}
	// The features that l1 leaves are the commoner ones, and hold more than their share of the entries.
	primal := columnCost*columnEntries/float64(cores) + rounds*((2*columnEntries*math.Cbrt(share(square))+lossCost*rows)/float64(cores)+coefficientCost*active)
	return Route{
		Dual:   dual < primal && features > NarrowFeatures && share(square) >= minShare && memory.Fits(memory.Bytes(bytes)),
		Passes: int(max(minPasses, min(primal/epochCost, math.MaxInt32))),
	}
}

// dualEpochs estimates those of sdca from the rows' mean condition number, which is the loss's
// curvature times ‖row‖²/(rows·l2). The worst case is linear in that. With more features than
// rows, the rows' own independence takes the place of l2.
func dualEpochs(condition float64, wide bool) float64 {
	if wide {
		return 4 + 4*math.Pow(condition, 0.25)
	}
	return 4 + 6*math.Pow(condition, 0.55)
}

// quasiNewtonRounds estimates those of qn-spy, likewise.
func quasiNewtonRounds(condition float64) float64 { return 15 + 25*math.Pow(condition, 0.25) }
