package problem

// FenchelYoung bounds the loss's share of the duality gap for the batch. slope holds
// each row's weight times its θ: the derivative of a Smooth loss, or any of the
// Slopes of a Kinked one.
func (p *Problem) FenchelYoung(b Batch, slope [][]float64) (s FenchelYoung) {
	loss, kinked := p.Loss.(PiecewiseLinear)
	if !kinked {
		return p.Loss.(Smooth).FenchelYoung(b)
	}
	// With r = z − target, the row's share is ℓ − θ'·r.
	for i, z := range b.Score[0] {
		lo, hi := loss.Slopes(b.Target[i])
		r := z - b.Target[i]
		s.Constant += max(b.Weight[i]*max(lo*r, hi*r)-slope[0][i]*r, 0)
		s.Linear += max(slope[0][i]*r, 0)
	}
	return s
}
