package scan

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// screen is Gap Safe screening; see problem.ProvesZero. Features proved zero are
// dropped for good at this l1: no later scan reads their columns.
type screen struct {
	// surviving holds the column norms of the features not yet dropped.
	surviving sparse.Vector
	// scanned lists the positions that the workers scan; nil for all.
	scanned []int
	reset   bool
	total   int
}

func (s *screen) restart(norms sparse.Vector) {
	*s = screen{surviving: norms, reset: s.reset || s.scanned != nil, total: len(norms.Index)}
}

// annotate adds the news to a scan, once the list has shrunk enough to repay its bytes.
func (s *screen) annotate(scan *wire.Scan) {
	scan.Reset, s.reset = s.reset, false
	if 2*len(s.surviving.Index) < s.total {
		s.scanned, s.total = s.surviving.Index, len(s.surviving.Index)
		scan.Screened, scan.Keep = true, s.scanned
	}
}

// cursor returns a test, for rising coordinates, of whether workers still scan them.
func (s *screen) cursor(outputs int) func(int) bool {
	told := s.scanned
	if told == nil {
		return func(int) bool { return true }
	}
	return func(c int) bool {
		for len(told) > 0 && (told[0]+1)*outputs <= c {
			told = told[1:]
		}
		return len(told) > 0 && told[0]*outputs <= c
	}
}

// update drops the features that the certificate of the last scan proves to be zero.
func (s *screen) update(b *Exchange, c problem.Certificate) {
	p, tol := b.run.Problem, b.run.Tol
	if len(s.surviving.Index) == 0 || !p.HasGap() || c.Error <= tol || c.Error > 0.1 || p.Spec.Penalty == problem.TotalVariation {
		return
	}
	errorBound := b.outsideError + c.Drift
	alive := sparse.Vector{Index: make([]int, 0, len(s.surviving.Index)), Value: make([]float64, 0, len(s.surviving.Index))}
	idle, listed := b.inactive, b.Index
	for k := 0; k < len(s.surviving.Index); {
		// A feature goes with all its outputs, and with all its group.
		first := s.surviving.Index[k] * p.Outputs
		lo, hi := p.Block(first)
		root := math.Sqrt(float64(hi - lo))
		hi = max(hi, first+p.Outputs)
		from, square, norm := k, 0.0, 0.0
		for ; k < len(s.surviving.Index) && s.surviving.Index[k]*p.Outputs < hi; k++ {
			square += s.surviving.Value[k] * s.surviving.Value[k]
		}
		for ; len(idle) > 0 && 0 <= idle[0].First && idle[0].First < hi; idle = idle[1:] {
			if idle[0].First >= lo {
				norm = max(norm, idle[0].Norm)
			}
		}
		for len(listed) > 0 && listed[0] < lo {
			listed = listed[1:]
		}
		inPlay := len(listed) > 0 && listed[0] < hi
		if inPlay || !p.ProvesZero(c, lo, norm+root*errorBound, math.Sqrt(square)) {
			alive.Index, alive.Value = append(alive.Index, s.surviving.Index[from:k]...), append(alive.Value, s.surviving.Value[from:k]...)
		}
	}
	b.run.Work += int64(8 * len(s.surviving.Index))
	s.surviving = alive
}
