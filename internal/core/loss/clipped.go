package loss

// Clipped reports whether the loss is, for a row with that target, the largest of
// θ·r − compliance·θ²/2 over the slopes θ from lo to hi, r being the score less the target.
// The compliance is one over the curvature, and zero for a PiecewiseLinear loss. All
// three depend on the target's sign at most.
func Clipped(l Loss, target float64) (lo, hi, compliance float64, ok bool) {
	var q clippedQuadratic
	switch l := l.(type) {
	case PiecewiseLinear:
		lo, hi = l.Slopes(target)
		return lo, hi, 0, true
	case interface{ clipped() clippedQuadratic }:
		q = l.clipped()
	case interface {
		clipped(target float64) clippedQuadratic
	}:
		q = l.clipped(target)
	default:
		return 0, 0, 0, false
	}
	return q.lo, q.hi, 1 / q.curvature, true
}
