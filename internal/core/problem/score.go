package problem

import "github.com/spyglass/spyglass/internal/core/loss"

// Score holds weighted sums over rows that took no part in training.
type Score struct {
	Rows   float64 `json:"rows"` // how many have any weight
	Weight float64 `json:"weight"`
	Loss   float64 `json:"loss"`
	Square float64 `json:"square"` // of the loss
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

// Score sums over the batch's rows.
func (p *Problem) Score(b loss.Batch) Score {
	var s Score
	row := loss.Batch{Score: make([][]float64, len(b.Score)), Weight: []float64{1}}
	slope := make([][]float64, len(b.Score))
	for k := range slope {
		slope[k] = make([]float64, 1)
	}
	for i, w := range b.Weight {
		if w == 0 {
			continue
		}
		predicted := 0
		for k, z := range b.Score {
			row.Score[k] = z[i : i+1]
			if z[i] > b.Score[predicted][i] {
				predicted = k
			}
		}
		row.Target = b.Target[i : i+1]
		value := p.Loss.Eval(row, slope)
		s.Add(Score{Rows: 1, Weight: w, Loss: w * value, Square: w * value * value})
		binary := p.Outputs == 1
		if p.Classifies() && (binary && (b.Score[0][i] > 0) != (b.Target[i] > 0) || !binary && predicted != int(b.Target[i])) {
			s.Wrong += w
		}
	}
	return s
}
