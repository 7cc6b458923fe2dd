package problem

// CertifyGiven returns the certificate of a point for which a dual method has summed the
// duality gap itself. It adds the allowances for rounding, for which it needs the
// SlopeSquare and ScoreError of stats, and the point's number of non-zeros.
func (p *Problem) CertifyGiven(objective, gap float64, stats GapStats, nonzeros int) Certificate {
	c := Certificate{Objective: objective, Gap: objective, Rounding: p.scoreGap(stats, nonzeros)}
	if gap < objective { // which a gap of NaN is not
		c.Gap = gap
	}
	return p.conclude(c)
}
