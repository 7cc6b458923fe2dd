package problem

import (
	"cmp"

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
	// Where Problem.CorrectsByClass, Gram is the Laplacian described there, and Max is not used.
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

	// factor, which Add makes, lets the copies of a sum share one factorisation of Gram.
	factor *cholesky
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
	s.factor = new(cholesky)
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

// CorrectsByClass reports whether the free directions are just the intercepts of
// several classes. The Gram matrix of those would cost each row the square of their
// number, so GapStats.Gram is then another matrix, which costs a row only their number.
//
// Let F[y][k] be the part of class k's mean probability that comes from the rows of
// another class y. The matrix is the Laplacian of the graph of the classes in which the
// edge between y and k has weight F[y][k] + F[k][y].
func (p *Problem) CorrectsByClass() bool {
	return p.Outputs > 1 && p.Intercept && len(p.FreeDirections()) == p.Outputs
}
