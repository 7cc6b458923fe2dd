package problem

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/sparse"
)

// The corrected probabilities are formed here row by row, as the certificate never does.
func TestTheCorrectionByClassBalancesTheClassesWithinItsBounds(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for trial := range 200 {
		classes := 2 + r.IntN(12)
		rows := classes * (1 + r.IntN(20))
		w := 1 / float64(rows)
		// In every fourth trial, odd and even classes are never confused with each other.
		apart := trial%4 == 0
		theta := make([][]float64, rows)
		stats := GapStats{Sum: make([]float64, classes), Gram: make([]float64, classes*(classes+1)/2)}
		for i := range theta {
			y := i % classes
			theta[i] = make([]float64, classes)
			for k := range classes {
				if k == y || apart && (k+y)%2 == 1 {
					continue
				}
				p := math.Pow(r.Float64(), 3) / float64(classes)
				theta[i][k] = p
				theta[i][y] -= p
				stats.gramRow(k)[k] += w * p
				stats.gramRow(y)[y] += w * p
				stats.gramRow(max(k, y))[min(k, y)] -= w * p
			}
			sparse.Axpy(stats.Sum, w, theta[i])
		}
		p := &Problem{Space: space.Space{Outputs: classes, Intercept: true}, Spec: Spec{L2: 1}}
		c := p.correct(new(Regulariser), nil, stats)

		sum, square, farthest := make([]float64, classes), make([]float64, classes), 0.0
		for i := range theta {
			y, change := i%classes, make([]float64, classes)
			for k := range classes {
				if k != y {
					change[k] = -theta[i][k] * (c.v[k] - c.v[y])
					change[y] -= change[k]
					farthest = max(farthest, math.Abs(c.v[k]-c.v[y]))
				}
			}
			for k := range classes {
				sum[k] += w * (theta[i][k] + change[k])
				square[k] += w * change[k] * change[k]
			}
		}
		if c.missed || max(slices.Max(sum), -slices.Min(sum)) > 1e-15 || farthest > c.epsilon || math.Sqrt(slices.Max(square)) > c.change {
			t.Fatalf("trial %d: %+v leaves the sums %v, with factors up to %v and mean squares %v", trial, c, sum, farthest, square)
		}
	}
}

func TestASumThatNoEdgeCanCarryIsMissed(t *testing.T) {
	// Classes 0 and 1 are joined, and class 2 is alone.
	stats := GapStats{Sum: []float64{1e-3, 0, -1e-3}, Gram: []float64{1, -1, 1, 0, 0, 0}}
	p := &Problem{Space: space.Space{Outputs: 3, Intercept: true}, Spec: Spec{L2: 1}}
	if c := p.correct(new(Regulariser), nil, stats); !c.missed {
		t.Errorf("got %+v", c)
	}
}
