package problem

import (
	"cmp"
	"math"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/sparse"
)

// maxFree is the most unpenalised coefficients, intercepts aside, that the
// certificate corrects for. Its cost grows with the square of their number.
const maxFree = 128

// GapStats is what the certificate needs to know about the rows at one point,
// besides the gradient. Sums are weighted means over rows; θ is a row's
// derivative of the loss by its scores.
type GapStats struct {
	Loss         float64
	FenchelYoung loss.FenchelYoung
	SlopeSquare  float64 // the mean of ‖θ‖²
	// ColumnSquare bounds the mean square of every column that is not large. It may
	// be left at zero unless Problem.HasFree.
	ColumnSquare float64
	// A dual point must be orthogonal to each of Problem.FreeDirections. With
	// t[u] = θ·(the row's scores along direction u), Sum is the mean of t, Gram
	// the lower triangle of the mean of ttᵀ by rows, and Max the largest |t|.
	Sum, Gram, Max []float64
	// ScoreError is about how far rounding moves a score, once the point is a model
	// in the data's own units. It is zero or a power of two.
	ScoreError float64

	// These two are for the dual point of Newton's step, which has no Sum, Gram or Max.
	// Dividing it by 1 + Excess brings it into the domain of the loss's conjugate.
	// It is no dual point at all if any of its variables was NewlyFixed at zero.
	Excess     float64
	NewlyFixed int

	// Unsmoothed is nil unless the loss is a smoothed one.
	Unsmoothed *UnsmoothedStats
}

// UnsmoothedStats are those of a piecewise linear loss, for the dual point of its smoothed form.
type UnsmoothedStats struct {
	Loss         float64
	FenchelYoung loss.FenchelYoung
}

// Add adds a shard's statistics; share is that shard's part of the total weight.
func (s *GapStats) Add(shard GapStats, share float64) {
	if s.Sum == nil {
		s.Sum, s.Gram, s.Max = make([]float64, len(shard.Sum)), make([]float64, len(shard.Gram)), make([]float64, len(shard.Max))
	}
	s.Loss += share * shard.Loss
	s.FenchelYoung.Add(shard.FenchelYoung, share)
	s.SlopeSquare += share * shard.SlopeSquare
	s.ColumnSquare += share * shard.ColumnSquare
	s.ScoreError = max(s.ScoreError, shard.ScoreError)
	s.Excess = max(s.Excess, shard.Excess)
	s.NewlyFixed += shard.NewlyFixed
	if own := shard.Unsmoothed; own != nil {
		s.Unsmoothed = cmp.Or(s.Unsmoothed, new(UnsmoothedStats))
		s.Unsmoothed.Loss += share * own.Loss
		s.Unsmoothed.FenchelYoung.Add(own.FenchelYoung, share)
	}
	sparse.Axpy(s.Sum, share, shard.Sum)
	sparse.Axpy(s.Gram, share, shard.Gram)
	for u, largest := range shard.Max {
		s.Max[u] = max(s.Max[u], largest)
	}
}

// Fits reports whether the statistics are well formed for that many free directions.
func (s GapStats) Fits(free int) bool {
	return len(s.Sum) == free && len(s.Max) == free && len(s.Gram) == free*(free+1)/2 &&
		min(s.Loss, s.FenchelYoung.Linear, s.FenchelYoung.Quadratic, s.FenchelYoung.Constant, s.SlopeSquare, s.ColumnSquare, s.ScoreError, s.Excess) >= 0 &&
		(s.Unsmoothed == nil || min(s.Unsmoothed.Loss, s.Unsmoothed.FenchelYoung.Constant, s.Unsmoothed.FenchelYoung.Linear) >= 0)
}

// unsmoothed returns the statistics of the same dual point under the loss that was smoothed.
func (s GapStats) unsmoothed() GapStats {
	s.Loss, s.FenchelYoung = s.Unsmoothed.Loss, s.Unsmoothed.FenchelYoung
	s.Unsmoothed = nil
	return s
}

// lossGap bounds the loss's share of the gap when θ shrinks by the fraction t. It
// is at most t times the loss, by convexity, since every loss has infimum zero.
func (s GapStats) lossGap(t float64) float64 {
	f := s.FenchelYoung
	return f.Constant + t*min(s.Loss, f.Linear+t*f.Quadratic)
}

// HasFree reports whether the certificate corrects its dual point along any direction.
func (p *Problem) HasFree() bool {
	return p.Intercept || len(p.large) > 0 || p.Spec.L2 == 0 && (len(p.unpenalised) > 0 || len(p.Penalty.NullSpace()) > 0)
}

// FreeDirections returns the directions along which the certificate sets the dual
// point's gradient outright: first the large columns, and then those along which
// the regulariser does not grow. Each is given as the coordinates where it is 1.
// They do not depend on l1.
func (p *Problem) FreeDirections() [][]space.Coordinate {
	var free [][]space.Coordinate
	addEach := func(coordinates []space.Coordinate) {
		for _, c := range coordinates {
			free = append(free, []space.Coordinate{c})
		}
	}
	addEach(p.large)
	if p.Spec.L2 == 0 {
		if len(p.unpenalised) <= maxFree {
			addEach(p.unpenalised)
		}
		free = append(free, p.Penalty.NullSpace()...)
	}
	addEach(p.Intercepts())
	return free
}

// correction finds the change that gives the dual point those gradients along the
// free directions: each row's θ is multiplied by 1 − t·v, where
// Gram·v = Sum − targets. It returns a bound on |t·v| over the rows, and v.
func (s GapStats) correction(targets []float64) (epsilon float64, v []float64) {
	// A direction whose pivot is below this part of its diagonal repeats earlier
	// ones, as the last of the multinomial intercepts always does.
	const minPivot = 1e-13
	n := len(s.Sum)
	cholesky := make([][]float64, n)
	v = make([]float64, n)
	for u := range n {
		row := s.Gram[u*(u+1)/2:][:u+1]
		cholesky[u] = make([]float64, u+1)
		for k := range u {
			if cholesky[k][k] > 0 {
				cholesky[u][k] = (row[k] - sparse.Dot(cholesky[u][:k], cholesky[k])) / cholesky[k][k]
			}
		}
		if pivot := row[u] - sparse.Dot(cholesky[u][:u], cholesky[u]); pivot > minPivot*row[u] {
			cholesky[u][u] = math.Sqrt(pivot)
			v[u] = (s.Sum[u] - targets[u] - sparse.Dot(cholesky[u][:u], v)) / cholesky[u][u]
		}
	}
	for u := n - 1; u >= 0; u-- {
		if cholesky[u][u] > 0 {
			v[u] /= cholesky[u][u]
			sparse.Axpy(v, -v[u], cholesky[u][:u])
			epsilon += math.Abs(v[u]) * s.Max[u]
		}
	}
	return epsilon, v
}

// missesFree reports whether the correction v leaves more than rounding along any
// direction from first on. That happens where the directions are too nearly
// dependent for their Gram matrix, as two time stamps are.
func (s GapStats) missesFree(first int, v []float64) bool {
	// Sum[u] is at most the root of Gram's diagonal, and is rounded by about this part of that.
	const sumRounding = 1e-12
	for u := first; u < len(v); u++ {
		if math.Abs(s.corrected(u, v)) > sumRounding*math.Sqrt(s.Gram[u*(u+1)/2+u]) {
			return true
		}
	}
	return false
}

// corrected returns the gradient along direction u after the correction v.
func (s GapStats) corrected(u int, v []float64) float64 {
	g := s.Sum[u]
	for k, weight := range v {
		row := max(u, k)
		g -= weight * s.Gram[row*(row+1)/2+min(u, k)]
	}
	return g
}
