package job

import (
	"cmp"
	"math"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/core/wire"
	"github.com/spyglass/spyglass/internal/methods"
	"github.com/spyglass/spyglass/spy"
)

// plan begins whatever comes next. It goes by the snapshot alone, so a job
// takes up where it was after a change of workers or of master. The order is:
// λ_max, if needed; every l1 on all the rows; and every l1 on
// each fold.
func (m *Master) plan() error {
	c, s := m.config, &m.state
	m.ready = true
	if s.LambdaMax == nil && (c.L1 == nil || c.Path > 0) {
		m.findLambdaMax()
		return nil
	}
	values, err := m.values()
	switch {
	case err != nil:
		return err
	case len(s.Path) == len(values) && len(s.Scores) >= c.Folds*len(values):
		m.finish()
	case m.concluding && s.Outcome != nil && s.Best == nil:
		m.Stop(m.now, engine.Limit)
	case len(s.Path) < len(values):
		return m.fitAll(values[len(s.Path)])
	default:
		m.fitFold(len(s.Scores)/len(values), len(s.Scores)%len(values))
	}
	return nil
}

// values returns the values of l1 to solve for, falling.
func (m *Master) values() ([]float64, error) {
	c := m.config
	if c.Path == 0 && c.L1 != nil {
		return []float64{*c.L1}, nil
	}
	lambdaMax, fraction := m.state.LambdaMax.L1, defaultL1Frac
	switch {
	case c.L1 != nil:
		fraction = *c.L1 / lambdaMax
	case c.L1Frac != nil:
		fraction = *c.L1Frac
	case c.Path > 0:
		fraction = cmp.Or(c.PathRatio, defaultPathRatio)
	}
	if c.Path == 0 {
		return []float64{fraction * lambdaMax}, nil
	}
	if !(fraction < 1 && lambdaMax > 0) {
		return nil, usage.Errorf("the path starts at l1 = %.6g, where every coefficient is zero, and has nowhere to fall to; give a smaller l1, or check that the features and the targets vary", lambdaMax)
	}
	values := make([]float64, c.Path)
	for k := range values {
		values[k] = lambdaMax * math.Pow(fraction, float64(k)/float64(c.Path-1))
	}
	if c.L1 != nil {
		values[c.Path-1] = *c.L1
	}
	return values, nil
}

// task returns the task of solving for l1 with the job's method.
func (m *Master) task(l1 float64, start space.Point, then func(*engine.Run) error) task {
	t := task{method: m.method, problem: m.problem.WithL1(l1), tol: m.config.Tol, start: start, then: then}
	// The multipliers of a piecewise linear loss would not outlast a change of solve.
	t.exact = !t.problem.HasGap() && !t.problem.Spec.Smooth() && t.method.Name == methods.Of(spy.QN{}).Name
	return t
}

// fitAll solves for the next l1 on all the rows.
func (m *Master) fitAll(l1 float64) error {
	s := &m.state
	record := func(solution engine.Solution) error {
		s.Outcome = &Outcome{L1: l1, Solution: solution}
		s.Path = append(s.Path, *s.Outcome)
		if m.validation != nil {
			s.Scores = append(s.Scores, m.validate(*s.Outcome))
		}
		return m.plan()
	}
	if top := s.LambdaMax; top != nil && l1 >= top.L1 && top.Error <= m.config.Tol {
		return record(top.Solution)
	}
	start, err := m.start()
	if err != nil {
		return err
	}
	m.begin(m.task(l1, start, func(run *engine.Run) error { return record(*run.Best) }))
	return nil
}

// start returns the point from which to solve for the next l1 on all the rows.
func (m *Master) start() (space.Point, error) {
	switch s := &m.state; {
	case len(s.Path) > 0:
		return s.Path[len(s.Path)-1].Point, nil
	case m.config.Init != nil:
		return m.pointOf(m.config.Init)
	case s.LambdaMax != nil:
		return s.LambdaMax.Point, nil
	}
	null, _ := m.problem.Null()
	return null, nil
}

// fitFold solves for one l1 without one fold, and scores the result on that fold.
func (m *Master) fitFold(fold, step int) {
	s := &m.state
	start := s.FoldPoint
	if step == 0 {
		start = s.LambdaMax.Point
	}
	t := m.task(s.Path[step].L1, start, func(run *engine.Run) error {
		point := run.Best.Point
		valid := func(r *wire.Scored) bool { return min(r.Rows, r.Weight, r.Loss, r.Square, r.Wrong) >= 0 }
		ask(m, same(&wire.Score{Point: point}), valid, func(replies []*wire.Scored) error {
			var score problem.Score
			for _, reply := range replies {
				score.Add(reply.Score)
			}
			s.Scores, s.FoldPoint = append(s.Scores, score), point
			return m.plan()
		})
		return nil
	})
	t.fold = fold + 1
	m.begin(t)
}

// finish ends a job that has solved all that it set out to. Where l1 is chosen,
// the path already holds its fit on all the rows.
func (m *Master) finish() {
	s, kept := &m.state, m.state.Path
	if chosen := m.choose(m.table()); chosen >= 0 {
		kept = s.Path[chosen : chosen+1]
		if chosen == len(s.Path)-1 {
			m.Warn("the best l1 is the smallest tried; a smaller Options.PathRatio may do better")
		}
	}
	status := engine.Converged
	if firstUnmet(kept, m.config.Tol) >= 0 {
		status = engine.Limit
	}
	m.Stop(m.now, status)
}
