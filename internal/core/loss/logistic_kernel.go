package loss

import "math"

// logisticSum returns the sum of weight·log(1 + exp(−target·score)) for targets
// of ±1, and sets slope to each term's derivative by its score.
func logisticSum(score, target, weight, slope []float64) float64 {
	n, sum := 0, 0.0
	if vectorized {
		n = len(score) &^ 3
		sum = logisticVector(score[:n], target[:n], weight[:n], slope[:n])
	}
	return sum + logisticPortable(score[n:], target[n:], weight[n:], slope[n:])
}

func logisticPortable(score, target, weight, slope []float64) float64 {
	sum := 0.0
	for i, z := range score {
		y, w := target[i], weight[i]
		margin := y * z
		e := math.Exp(-math.Abs(margin))
		wrong := 1 / (1 + e)
		if margin > 0 {
			wrong *= e
		}
		slope[i] = -y * w * wrong
		sum += w * (math.Log1p(e) + max(-margin, 0))
	}
	return sum
}
