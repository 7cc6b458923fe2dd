package job

import (
	"github.com/spyglass/spyglass/internal/core/shard"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/data"
)

// Iterate returns the method's current point, in the coordinates that the
// methods use. It reports false when no method is working on all the rows.
func (m *Master) Iterate() (space.Point, bool) {
	s := m.lanes[0].solve
	if s == nil || s.preparing || s.fold > 0 {
		return space.Point{}, false
	}
	return s.master.Point(), true
}

// Meter returns a function that gives the objective and the number of non-zeros
// at an Iterate, by its own pass over all the rows. It is for measuring a run
// from outside, and adds to none of the job's counters. Call it only while
// Iterate reports true; it keeps the l1 of that moment.
func (m *Master) Meter(rows *data.Table) (func(space.Point) (objective float64, nonzeros int), error) {
	examples, err := rows.Slice(0, rows.Len()).Bind(m.schema) // the slice trades its rows for columns, and the table does not
	if err != nil {
		return nil, err
	}
	p, all := m.lanes[0].solve.run.Problem, shard.New(m.problem, examples, 1)
	if m.scaling.Position != nil {
		all.Standardize(m.scaling)
	}
	var local []shard.Local
	return func(x space.Point) (float64, int) {
		local = all.Locate(local[:0], x.Index)
		blocks := p.WorkingSet(x.Index)
		return all.MoveTo(local, x.Value) + p.RegulariserOn(blocks).Value(x.On(blocks)), p.CountPenalised(x.Index)
	}, nil
}
