package enginetest

import (
	"math"
	"math/rand/v2"
)

// Lasso is a small elastic-net regression without an intercept, held densely.
// Its methods share no code with the product, so they can check it.
type Lasso struct {
	Rows   [][]float64
	Target []float64
	L1, L2 float64
}

// NewLasso draws a problem whose first five features matter. A share of each
// entry, common, is the same along its row, which correlates the features.
func NewLasso(rows, features int, common, l1, l2 float64) *Lasso {
	p, random := &Lasso{L1: l1, L2: l2}, rand.New(rand.NewPCG(7, 7))
	for range rows {
		row, shared := make([]float64, features), random.NormFloat64()
		for j := range row {
			row[j] = (1-common)*random.NormFloat64() + common*shared
		}
		p.Rows = append(p.Rows, row)
		p.Target = append(p.Target, 2*row[0]-row[1]+row[2]-2*row[3]+row[4]+0.1*random.NormFloat64())
	}
	return p
}

// Gradient returns the gradient at x of the mean loss of rows lo up to hi.
func (p *Lasso) Gradient(x []float64, lo, hi int) []float64 {
	g := make([]float64, len(x))
	for i := lo; i < hi; i++ {
		residual := -p.Target[i]
		for j, a := range p.Rows[i] {
			residual += a * x[j]
		}
		for j, a := range p.Rows[i] {
			g[j] += a * residual / float64(hi-lo)
		}
	}
	return g
}

// Soft is soft thresholding.
func Soft(v, threshold float64) float64 { return math.Copysign(max(math.Abs(v)-threshold, 0), v) }

// Optimum returns the minimiser.
func (p *Lasso) Optimum() []float64 { return p.Proximal(make([]float64, len(p.Rows[0])), 0) }

// Proximal minimises the objective plus (rho/2)·‖x − centre‖², by coordinate descent.
func (p *Lasso) Proximal(centre []float64, rho float64) []float64 {
	x, residual, m := make([]float64, len(centre)), append([]float64(nil), p.Target...), float64(len(p.Rows))
	for moved := 1.0; moved > 1e-14; {
		moved = 0
		for j, old := range x {
			correlation, square := 0.0, 0.0
			for i, row := range p.Rows {
				correlation, square = correlation+row[j]*residual[i]/m, square+row[j]*row[j]/m
			}
			x[j] = Soft(correlation+square*old+rho*centre[j], p.L1) / (square + p.L2 + rho)
			for i, row := range p.Rows {
				residual[i] -= row[j] * (x[j] - old)
			}
			moved = max(moved, math.Abs(x[j]-old))
		}
	}
	return x
}

// Distance returns ‖a − b‖.
func Distance(a, b []float64) float64 {
	distance := 0.0
	for j := range a {
		distance = math.Hypot(distance, a[j]-b[j])
	}
	return distance
}
