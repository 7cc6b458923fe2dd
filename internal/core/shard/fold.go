package shard

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/sparse"
)

// Fold names the rows held out in cross-validation. The zero Fold holds none.
type Fold struct {
	Count, Index int
	Seed         uint64
	Shard        int
	// FirstFolds holds, by class, the fold of the shard's first row. Later rows go to
	// the next folds in rotation. Each shard starts where the one before it ended,
	// so that even a class of two rows is split.
	FirstFolds []int64
}

// HoldOut gives the fold's rows weight zero, and returns the weight of the rest.
func (s *Shard) HoldOut(f Fold) float64 {
	copy(s.Weight, s.given)
	s.held = nil
	if f.Count > 0 {
		s.held = make([]float64, len(s.given))
		// Taking the rows in order of their targets also spreads those of a regression evenly.
		order, nextFolds := rand.New(rand.NewPCG(f.Seed, uint64(f.Shard))).Perm(len(s.given)), slices.Clone(f.FirstFolds)
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(s.Target[a], s.Target[b]) })
		for _, i := range order {
			if s.given[i] == 0 {
				continue
			}
			fold := &nextFolds[s.Problem.Class(s.Target[i])]
			if *fold%int64(f.Count) == int64(f.Index) {
				s.held[i], s.Weight[i] = s.given[i], 0
			}
			*fold++
		}
	}
	s.total = sparse.Total(s.Weight)
	s.columnSquare = -1
	if s.total > 0 {
		for i := range s.Weight {
			s.Weight[i] /= s.total
		}
	}
	return s.total
}

// ClassCounts returns the number of rows with any weight in each class.
func (s *Shard) ClassCounts() []int64 {
	rows := make([]int64, s.Problem.Classes())
	for i, target := range s.Target {
		if s.given[i] > 0 {
			rows[s.Problem.Class(target)]++
		}
	}
	return rows
}

// weightSum returns the sum of the rows' weights: 1, or 0 if no row has any.
func (s *Shard) weightSum() float64 {
	if s.total > 0 {
		return 1
	}
	return 0
}

// Score returns how well the point that is x[k] at local[k] predicts the rows
// held out. It leaves the current point as it is.
func (s *Shard) Score(local []Local, x []float64) problem.Score {
	score := s.byOutput()
	s.multiply(score, local, x)
	s.Work += int64(lossWork * len(s.Target) * len(score))
	return s.Problem.Score(loss.Batch{Score: score, Target: s.Target, Weight: s.held})
}
