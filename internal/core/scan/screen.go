package scan

import (
	"math"

	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/sparse"
)

// maxScreenError is the relative gap above which screening proves too little to repay its work.
const maxScreenError = 0.1

// screen is Gap Safe screening; see problem.Problem.ProvesZero. A feature that is
// proved zero is dropped for good at this l1: no later scan reads its column.
type screen struct {
	// surviving holds the column norms of the features not yet dropped.
	surviving sparse.Vector[space.Position]
	// scanned lists the features that the workers scan, and is nil for all of them.
	// count is how many those are.
	scanned []space.Position
	count   int
	// reset says that the workers have yet to hear that they must scan everything again.
	reset bool
}

func (s *screen) restart(norms sparse.Vector[space.Position]) {
	*s = screen{surviving: norms, reset: s.reset || s.scanned != nil, count: len(norms.Index)}
}

// annotate tells the workers of the surviving features, once those have halved.
// A smaller change would not repay its bytes.
func (s *screen) annotate(scan *wire.Scan) {
	scan.Reset = s.reset
	s.reset = false
	if 2*len(s.surviving.Index) < s.count {
		s.scanned, s.count = s.surviving.Index, len(s.surviving.Index)
		scan.Screened, scan.Keep = true, s.scanned
	}
}

// cursor returns a test, for rising coordinates, of whether workers still scan them.
func (s *screen) cursor(p *problem.Problem) func(space.Coordinate) bool {
	rest := s.scanned
	if rest == nil {
		return func(space.Coordinate) bool { return true }
	}
	return func(c space.Coordinate) bool {
		position, _ := p.Split(c)
		for len(rest) > 0 && rest[0] < position {
			rest = rest[1:]
		}
		return len(rest) > 0 && rest[0] == position
	}
}

// update drops the features that the certificate of the last scan proves to be
// zero. A feature goes with all its outputs, and with all its group.
func (s *screen) update(e *Exchange, c problem.Certificate) {
	p, old := e.run.Problem, s.surviving
	applies := p.HasGap() && p.Penalty.Traits().Thresholds && p.Loss.Traits().Bounded()
	if len(old.Index) == 0 || !applies || c.Error <= e.run.Tol || c.Error > maxScreenError {
		return
	}
	errorBound := e.outside.errorBound + c.Drift
	kept := sparse.Vector[space.Position]{Index: make([]space.Position, 0, len(old.Index)), Value: make([]float64, 0, len(old.Index))}
	inactive, working := e.outside.inactive, e.Index
	for k := 0; k < len(old.Index); {
		lo, hi := p.FeatureBlocks(old.Index[k])
		_, blockEnd := p.Block(lo)
		from, columnSquare, norm := k, 0.0, 0.0
		for ; k < len(old.Index) && p.Coordinate(old.Index[k], 0) < hi; k++ {
			columnSquare += old.Value[k] * old.Value[k]
		}
		for ; len(inactive) > 0 && inactive[0].First != problem.Unreported && inactive[0].First < hi; inactive = inactive[1:] {
			if inactive[0].First >= lo {
				norm = max(norm, inactive[0].Norm)
			}
		}
		for len(working) > 0 && working[0] < lo {
			working = working[1:]
		}
		inWorkingSet := len(working) > 0 && working[0] < hi
		if inWorkingSet || !p.ProvesZero(c, lo, norm+math.Sqrt(float64(blockEnd-lo))*errorBound, math.Sqrt(columnSquare)) {
			kept.Index, kept.Value = append(kept.Index, old.Index[from:k]...), append(kept.Value, old.Value[from:k]...)
		}
	}
	e.run.Work += int64(8 * len(old.Index))
	s.surviving = kept
}
