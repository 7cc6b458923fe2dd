package scan

import "github.com/spyglass/spyglass/internal/core/problem"

// Refiner certifies scans. A point can meet the tolerance while its certificate
// does not, because the reports are rounded. The same point is then scanned
// again, more finely, a limited number of times.
type Refiner struct {
	// Targets holds, for each rescan in turn, the part of the tolerance that its
	// rounding must be small beside.
	Targets []float64
	rescans int
}

// Certify gathers a scan that every worker has answered. It returns what
// Exchange.Certify does, and whether that is the point's final certificate.
//
// If rounding alone may be at fault, it calls rescan with the relative error that
// the next scan should be able to show. rescan either begins that scan, or
// returns false because it would not help.
func (r *Refiner) Certify(e *Exchange, rescan func(c problem.Certificate, target float64) bool) (c problem.Certificate, ideal float64, final bool) {
	e.Gather()
	c, ideal = e.Certify()
	tol := e.run.Tol
	if c.Error > tol && ideal <= tol && r.rescans < len(r.Targets) && rescan(c, tol*r.Targets[r.rescans]) {
		r.rescans++
		return c, ideal, false
	}
	r.rescans = 0
	return c, ideal, true
}
