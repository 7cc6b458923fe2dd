package baseline

import (
	"math"
	"math/rand/v2"

	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/sparse"
)

const (
	minProducts, maxProducts = 5, 100
)

// lanczos finds the largest eigenvalue of a positive semidefinite matrix from
// its products with vectors. Each product is a dense round, and it needs far
// fewer of them than power iteration.
type lanczos struct {
	// vector is the one to multiply next.
	vector, previous []float64
	// diagonal and beside make the tridiagonal matrix whose eigenvalue is the estimate.
	diagonal, beside []float64
	estimate         float64
}

func newLanczos(n int) *lanczos {
	l := &lanczos{vector: make([]float64, n), previous: make([]float64, n), beside: []float64{0}}
	random := rand.New(rand.NewPCG(1, 1))
	for j := range l.vector {
		// Mostly positive, like the leading direction of uncentred data.
		l.vector[j] = 0.5 + random.NormFloat64()
	}
	normalise(l.vector)
	return l
}

// normalise scales v to length 1, and returns the length that it had.
func normalise(v []float64) float64 {
	length := 0.0
	for _, value := range v {
		length = math.Hypot(length, value)
	}
	for j := range v {
		v[j] /= length
	}
	return length
}

// take takes the product with the vector, and reports whether the estimate is good enough.
func (l *lanczos) take(product []float64) bool {
	along, next := sparse.Dot(product, l.vector), l.previous
	for j := range next {
		next[j] = product[j] - along*l.vector[j] - l.beside[len(l.beside)-1]*next[j]
	}
	rest, last := normalise(next), l.estimate
	l.diagonal = append(l.diagonal, along)
	l.estimate = l.top()
	l.vector, l.previous, l.beside = next, l.vector, append(l.beside, rest)
	// What remains to gain is less than the last gain times the products so far.
	products := len(l.diagonal)
	return rest <= 1e-6*l.estimate || products == maxProducts ||
		products >= minProducts && (l.estimate-last)*float64(products) < shard.EigenvalueTolerance*l.estimate
}

// bound returns the estimate with its margin.
func (l *lanczos) bound() float64 { return shard.EigenvalueMargin * l.estimate }

// top returns the tridiagonal matrix's largest eigenvalue, by bisection: a
// shift is above it when the shift less the matrix has only positive pivots.
func (l *lanczos) top() float64 {
	low, high := 0.0, sparse.Total(l.diagonal)
	for range 60 {
		shift, pivot := (low+high)/2, 1.0
		for k := 0; k < len(l.diagonal) && pivot > 0; k++ {
			pivot = shift - l.diagonal[k] - l.beside[k]*(l.beside[k]/pivot)
		}
		if pivot > 0 {
			high = shift
		} else {
			low = shift
		}
	}
	return high
}
