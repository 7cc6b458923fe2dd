package baseline

import (
	"math"
	"math/rand/v2"

	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/sparse"
)

const (
	// The first few estimates can stall far from the answer, hence minProducts.
	// maxProducts bounds the cost where the largest eigenvalues are clustered.
	minProducts, maxProducts = 5, 100
	// An off-diagonal entry below breakdown times the estimate says that the Krylov
	// space is invariant, to the precision of float32 messages.
	breakdown = 1e-6
	// bisections shrink the bracket of an eigenvalue to the precision of a float64.
	bisections = 60
	// startMean is the mean of the first vector's entries, whose variance is 1. It makes
	// them mostly positive, like the leading eigenvector of uncentred data.
	startMean = 0.5
)

// lanczos finds the largest eigenvalue of a positive semidefinite matrix from
// its products with vectors. Each product is a dense round, and it needs far
// fewer of them than power iteration.
type lanczos struct {
	// vector is the one to multiply next.
	vector, previous []float64
	// diagonal and offDiagonal make the tridiagonal matrix whose eigenvalue is the estimate.
	diagonal, offDiagonal []float64
	estimate              float64
}

func newLanczos(n int) *lanczos {
	l := &lanczos{vector: make([]float64, n), previous: make([]float64, n), offDiagonal: []float64{0}}
	random := rand.New(rand.NewPCG(1, 1))
	for j := range l.vector {
		l.vector[j] = startMean + random.NormFloat64()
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

// update takes the product with the vector, and reports whether the estimate is good enough.
func (l *lanczos) update(product []float64) bool {
	alpha := sparse.Dot(product, l.vector)
	next := l.previous // overwritten in place
	for j := range next {
		next[j] = product[j] - alpha*l.vector[j] - l.offDiagonal[len(l.offDiagonal)-1]*next[j]
	}
	beta := normalise(next)
	last := l.estimate
	l.diagonal = append(l.diagonal, alpha)
	l.estimate = l.maxEigenvalue()
	l.offDiagonal = append(l.offDiagonal, beta)
	l.vector, l.previous = next, l.vector
	// The remaining error is taken to be at most the last increase times the number of products.
	products := len(l.diagonal)
	return beta <= breakdown*l.estimate || products == maxProducts ||
		products >= minProducts && (l.estimate-last)*float64(products) < shard.EigenvalueTolerance*l.estimate
}

// bound returns the estimate with its margin.
func (l *lanczos) bound() float64 { return shard.EigenvalueMargin * l.estimate }

// maxEigenvalue returns the tridiagonal matrix's largest eigenvalue, by bisection: a
// shift is above it when shift·I − T, for that matrix T, has only positive pivots.
func (l *lanczos) maxEigenvalue() float64 {
	low, high := 0.0, sparse.Total(l.diagonal)
	for range bisections {
		shift, pivot := (low+high)/2, 1.0
		for k := 0; k < len(l.diagonal) && pivot > 0; k++ {
			pivot = shift - l.diagonal[k] - l.offDiagonal[k]*(l.offDiagonal[k]/pivot)
		}
		if pivot > 0 {
			high = shift
		} else {
			low = shift
		}
	}
	return high
}
