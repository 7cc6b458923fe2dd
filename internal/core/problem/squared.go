package problem

// squared is ½(y − z)².
type squared struct{}

func (squared) Smoothness() float64 { return 1 }

func (squared) Eval(b Batch, slope [][]float64) float64 {
	sum, out := 0.0, slope[0]
	for i, z := range b.Score[0] {
		r := z - b.Target[i]
		out[i] = b.Weight[i] * r
		sum += out[i] * r
	}
	return sum / 2
}

func (squared) Curvature(b Batch, h [][]float64) { copy(h[0], b.Weight) }

func (squared) FenchelYoung(b Batch) (s FenchelYoung) {
	for i, z := range b.Score[0] {
		r := z - b.Target[i]
		s.Quadratic += b.Weight[i] * r * r / 2
	}
	return s
}

// intercepts is zero because Problem.Targets has taken the mean away.
func (squared) intercepts([]float64) []float64 { return []float64{0} }
