package problem

import "github.com/spyglass/spyglass/internal/core/loss"

// Score holds weighted sums over rows that took no part in training.
type Score struct {
	Rows   float64 `json:"rows"` // how many have any weight
	Weight float64 `json:"weight"`
	Loss   float64 `json:"loss"`
	Square float64 `json:"square"` // of the loss; see Problem.SquaredLosses
	Wrong  float64 `json:"wrong"`  // the weight of those misclassified
}

// Add adds the sums over other rows.
func (s *Score) Add(other Score) {
	s.Rows += other.Rows
	s.Weight += other.Weight
	s.Loss += other.Loss
	s.Square += other.Square
	s.Wrong += other.Wrong
}

// Score sums over the batch's rows, but leaves Square at zero. It overwrites slope, which is shaped as the scores are.
func (p *Problem) Score(b loss.Batch, slope [][]float64) Score {
	s := Score{Loss: p.Loss.Eval(b, slope)}
	classifies, binary := p.Classifies(), p.Outputs == 1
	for i, w := range b.Weight {
		if w == 0 {
			continue
		}
		s.Rows++
		s.Weight += w
		predicted := 0
		for k, z := range b.Score {
			if z[i] > b.Score[predicted][i] {
				predicted = k
			}
		}
		if classifies && (binary && (b.Score[0][i] > 0) != (b.Target[i] > 0) || !binary && predicted != int(b.Target[i])) {
			s.Wrong += w
		}
	}
	return s
}

// SquaredLosses returns the weighted sum of the squares of the rows' losses. It takes far longer
// than Score, and only validation rows need it: folds have their spread for a standard error.
func (p *Problem) SquaredLosses(b loss.Batch) (sum float64) {
	row := loss.Batch{Score: make([][]float64, len(b.Score)), Weight: []float64{1}}
	slope := make([][]float64, len(b.Score))
	for k := range slope {
		slope[k] = make([]float64, 1)
	}
	for i, w := range b.Weight {
		if w == 0 {
			continue
		}
		for k, z := range b.Score {
			row.Score[k] = z[i : i+1]
		}
		row.Target = b.Target[i : i+1]
		value := p.Loss.Eval(row, slope)
		sum += w * value * value
	}
	return sum
}
