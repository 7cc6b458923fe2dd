package scan

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// minDeviation, times its mean, is the standard deviation given to a constant column.
const minDeviation = 1e-5

// Moments are one shard's curvature on the working set, as both sides hold it; see
// shard.Shard.Curvature. Deviation is zero where the column is empty.
type Moments struct {
	Total           []float64
	Mean, Deviation []float64
}

func (m *Moments) remap(from []int) {
	m.Mean, m.Deviation = Remap(m.Mean, from), Remap(m.Deviation, from)
}

// known returns the spacing that a new deviation at place k counts from.
func (m *Moments) known(k int, typical wire.Spacing) wire.Spacing {
	if m.Deviation[k] == 0 {
		return typical
	}
	return wire.SpacingBelow(m.Deviation[k])
}

// changeTo returns the message that takes the moments to the exact ones given, as
// nearly as a grid of meanGrid standard deviations allows.
func (m *Moments) changeTo(total, mean, variance []float64, meanGrid float64) *wire.Curvature {
	deviation := make([]float64, len(variance))
	sum, fresh := 0, 0
	for k := range deviation {
		deviation[k] = max(math.Sqrt(variance[k]), minDeviation*math.Abs(mean[k]))
		if deviation[k] > 0 && m.Deviation[k] == 0 {
			sum += int(wire.SpacingBelow(deviation[k]))
			fresh++
		}
	}
	c := &wire.Curvature{Total: total, Typical: wire.Spacing(sum / max(fresh, 1))}
	for k := range mean {
		if deviation[k] == 0 {
			c.Absent = append(c.Absent, k)
			continue
		}
		known, next := m.known(k, c.Typical), wire.SpacingBelow(roundToNearest*deviation[k])
		if m.Deviation[k] != 0 && max(next-known, known-next) <= 1 {
			next = known // so small a change is not worth its bits
		}
		c.Deviation = append(c.Deviation, int64(next-known))
		change := gridSteps(mean[k]-m.Mean[k], meanGrid*next.Value())
		c.Mean = append(c.Mean, int64(max(-maxGridSteps, min(change, maxGridSteps))))
	}
	return c
}

// updated returns the moments after a report.
func (m *Moments) updated(c *wire.Curvature, meanGrid float64, outputs int) (Moments, error) {
	n := len(m.Mean)
	if !space.Below(c.Absent, n) || len(c.Absent)+len(c.Mean) != n || len(c.Total) != outputs || slices.Min(c.Total) < 0 {
		return Moments{}, errMismatch
	}
	next := Moments{c.Total, make([]float64, n), make([]float64, n)}
	absent, at := c.Absent, 0
	for k := range n {
		if len(absent) > 0 && absent[0] == k {
			absent = absent[1:]
			continue
		}
		deviation := m.known(k, c.Typical) + wire.Spacing(c.Deviation[at])
		if !deviation.Valid() {
			return Moments{}, errMismatch
		}
		next.Deviation[k] = deviation.Value()
		next.Mean[k] = m.Mean[k] + float64(float64(c.Mean[at])*meanGrid*next.Deviation[k])
		at++
	}
	return next, nil
}
