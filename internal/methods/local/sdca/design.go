package sdca

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/methods/local"
	"github.com/spyglass/spyglass/sparse"
)

// unitRounding is the relative error of one operation.
const unitRounding = 1.1e-16

// design is the design matrix by rows, without the intercept's column. Where it can, it
// is the rows as they were read, and then no columns are built. Otherwise it is the
// transpose of a local.Design.
//
// A vector of coefficients has an entry for each output of each index that a row may have.
// From entry first on, it is packed as the regulariser is.
type design struct {
	shard   *shard.Shard
	rows    []row
	entries int
	outputs int
	// length is that of a vector of coefficients.
	length, first int
	// meanSquare is the weighted mean of the rows' squared norms.
	meanSquare float64

	// task is nil for the rows as they were read. A coefficient's place is then its
	// coordinate, and centre holds what the problem subtracts from some features.
	task   *local.Task
	centre sparse.Vector[space.Position]
}

// row holds together all that an update reads but the entries: rows come in random
// order, so each array that is looked up costs a cache miss.
type row struct {
	sparse.Row
	target, weight float64
	square         float64 // of the norm
	// theta is the slope, if there is one output. logOdds is for the logistic loss to
	// keep with it, and NaN until that has.
	theta   [1]float64
	logOdds float64
}

func newDesign(s *shard.Shard) *design {
	d := &design{shard: s, outputs: s.Problem.Outputs, rows: make([]row, len(s.Target))}
	if !d.takeRowsAsRead() {
		d.transposeColumns()
	}
	return d
}

// takeRowsAsRead reports whether the rows will do as they are.
func (d *design) takeRowsAsRead() bool {
	p := d.shard.Problem
	blocks, centre, ok := d.shard.Rows()
	if !ok {
		return false
	}
	d.first = int(p.Base) * d.outputs
	d.length, d.centre = d.first+p.Penalised(), centre
	next := 0
	for _, block := range blocks {
		for i := range block.Len() {
			d.setRow(next, sparse.NewRow(block.Row(i)))
			next++
		}
	}
	// Steps shrink with the rows' squared norms, so centring pays if it halves those.
	return 2*sparse.Dot(centre.Value, centre.Value) <= d.meanSquare
}

func (d *design) transposeColumns() {
	d.shard.BuildColumns()
	*d = design{shard: d.shard, outputs: d.outputs, rows: d.rows, task: local.NewTask(d.shard, nil)}
	d.length = d.task.Penalised()
	transpose := d.task.Rows()
	for i := range d.rows {
		entries := transpose.Column(i)
		d.setRow(i, sparse.NewRow(entries.Rows(), entries.Values(nil)))
	}
}

func (d *design) setRow(i int, entries sparse.Row) {
	r := &d.rows[i]
	*r = row{Row: entries, target: d.shard.Target[i], weight: d.shard.Weight[i], square: entries.Square()}
	d.entries += r.Len()
	d.meanSquare += r.weight * r.square
	d.shard.Work += int64(r.Len())
}

// regulariser returns that of p, on the coefficients from entry first on.
func (d *design) regulariser(p *problem.Problem) *problem.Regulariser {
	if d.task == nil {
		return p.FullRegulariser()
	}
	return p.RegulariserOn(d.task.Index)
}

// point is coefficients, with the intercepts that go with the design's own centring.
// Without an intercept those are zero.
type point struct{ x, intercept []float64 }

// fromProblem returns the design's point that has the same scores as the problem's point.
func (d *design) fromProblem(from space.Point) point {
	p := d.shard.Problem
	to := point{intercept: make([]float64, d.outputs)}
	if d.task != nil {
		x := d.task.Design().FromProblem(from.On(d.task.Index))
		to.x = x[:d.length]
		copy(to.intercept, x[d.length:])
		return to
	}
	to.x = make([]float64, d.length)
	for k, c := range from.Index {
		if p.IsIntercept(c) {
			to.intercept[int(c)-p.Penalised()] = from.Value[k]
		} else {
			to.x[d.first+int(c)] = from.Value[k]
		}
	}
	d.addCentres(to.intercept, to.x, -1)
	return to
}

// addCentres adds to the intercepts sign times the scores of the features' centres.
func (d *design) addCentres(intercept, x []float64, sign float64) {
	for k, position := range d.centre.Index {
		sparse.Axpy(intercept, sign*d.centre.Value[k], x[d.first+int(position)*d.outputs:][:d.outputs])
	}
}

// toProblem is the inverse of fromProblem. It also returns problem.GapStats.ScoreError.
func (d *design) toProblem(from point) (to space.Point, scoreError float64) {
	p := d.shard.Problem
	intercept := slices.Clone(from.intercept[:p.Size()-p.Penalised()])
	if d.task != nil {
		x := d.task.Design().ToProblem(slices.Concat(from.x, intercept))
		return sparse.Nonzeros(d.task.Index, x), d.shard.ScoreError(d.task.Local, x)
	}
	count := len(intercept)
	for _, value := range from.x {
		if value != 0 {
			count++
		}
	}
	to = space.Point{Index: make([]space.Coordinate, 0, count), Value: make([]float64, 0, count)}
	keep := func(first int, values []float64) {
		for k, value := range values {
			if value != 0 {
				to.Index, to.Value = append(to.Index, space.Coordinate(first+k)), append(to.Value, value)
			}
		}
	}
	d.addCentres(intercept, from.x, 1)
	keep(0, from.x[d.first:])
	keep(p.Penalised(), intercept)
	// By the Cauchy-Schwarz inequality, this bounds the terms of a typical score.
	size := math.Abs(p.Offset) + math.Sqrt(sparse.Dot(from.intercept, from.intercept)) + math.Sqrt(d.meanSquare)*math.Sqrt(sparse.Dot(from.x, from.x))
	return to, unitRounding * size
}

// dots sets z to the row's products with x, one for each output.
func (r *row) dots(z, x []float64) {
	if len(z) == 1 {
		z[0] = r.Dot(x)
	} else {
		r.Dots(z, x)
	}
}

// addTo adds to x the row times a, which has an entry for each output.
func (r *row) addTo(x, a []float64) {
	if len(a) == 1 {
		r.AddTo(x, a[0])
	} else {
		r.AddToEach(x, a)
	}
}
