package job

import (
	"math"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/dense"
	"github.com/spyglass/spyglass/internal/core/loss"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/wire"
)

// PathRow is the outcome at one l1 of a path.
type PathRow struct {
	L1        float64 `json:"l1"`
	Objective float64 `json:"objective"`
	Gap       float64 `json:"gap"`
	Nonzeros  int     `json:"nonzeros"`
	// Validation is set once that l1 has been scored on the validation rows, or on enough folds; see Master.scoredFolds.
	Validation *Validation `json:"validation,omitempty"`
	Chosen     bool        `json:"chosen,omitempty"`
}

// Validation is how well a model predicts rows that it was not trained on.
type Validation struct {
	// Loss is their mean loss, by which l1 is chosen.
	Loss float64 `json:"loss"`
	// StandardError is that of Loss: over the folds, or over the validation rows. It is zero if only one fold has been scored.
	StandardError float64  `json:"standard_error"`
	Accuracy      *float64 `json:"accuracy,omitempty"`
}

// validate scores an outcome on the validation rows.
func (m *Master) validate(o Outcome) problem.Score {
	target, weight := m.problem.Targets(m.validation)
	for i := range target {
		target[i] += m.problem.Offset // the model's intercept holds it
	}
	batch := loss.Batch{Score: m.modelOf(o, "").Scores(m.validation), Target: target, Weight: weight}
	score := m.problem.Score(batch, dense.NewMatrix(len(batch.Score), len(target)))
	score.Square = m.problem.SquaredLosses(batch)
	return score
}

// scoredFolds returns the scores by which to choose: some folds, all of which have
// scored the first so many values. Of the choices that a job stopped early leaves, it takes
// the one with the most scores. Validation rows count as one fold.
func (m *Master) scoredFolds() (folds []FoldState, values int) {
	s := &m.state
	all := append([]FoldState{{Scores: s.Scores}}, s.Folds...)
	slices.SortStableFunc(all, func(a, b FoldState) int { return len(b.Scores) - len(a.Scores) })
	count := 0
	for k, fold := range all {
		if n := min(len(fold.Scores), len(s.Path)); (k+1)*n >= count*values && n > 0 {
			count, values = k+1, n
		}
	}
	return all[:count], values
}

// table returns the path as far as it has been solved and scored.
func (m *Master) table() []PathRow {
	rows := make([]PathRow, len(m.state.Path))
	folds, scored := m.scoredFolds()
	for k, o := range m.state.Path {
		rows[k] = PathRow{L1: o.L1, Objective: o.Objective, Gap: o.Gap, Nonzeros: m.problem.CountPenalised(o.Point.Index)}
		if k >= scored {
			continue
		}
		scores := make([]problem.Score, len(folds))
		for i, fold := range folds {
			scores[i] = fold.Scores[k]
		}
		rows[k].Validation = m.summarise(scores)
	}
	return rows
}

func (m *Master) summarise(parts []problem.Score) *Validation {
	var all problem.Score
	for _, part := range parts {
		all.Add(part)
	}
	if all.Weight == 0 {
		return &Validation{}
	}
	v := &Validation{Loss: all.Loss / all.Weight}
	variance, count := all.Square/all.Weight-v.Loss*v.Loss, all.Rows
	if len(parts) > 1 {
		variance, count = 0, float64(len(parts))
		for _, part := range parts {
			if part.Weight > 0 {
				variance += part.Weight / all.Weight * math.Pow(part.Loss/part.Weight-v.Loss, 2)
			}
		}
	}
	v.StandardError = math.Sqrt(max(variance, 0) / max(count-1, 1))
	if m.problem.Classifies() {
		v.Accuracy = new(1 - all.Wrong/all.Weight)
	}
	return v
}

// choose returns the row to keep, or -1 if they have not been scored.
func (m *Master) choose(rows []PathRow) int {
	if len(rows) == 0 || rows[0].Validation == nil {
		return -1
	}
	best := 0
	for k, row := range rows {
		if row.Validation != nil && row.Validation.Loss < rows[best].Validation.Loss {
			best = k
		}
	}
	threshold := rows[best].Validation.Loss + rows[best].Validation.StandardError
	for k, row := range rows[:best] {
		if m.config.OneSE && row.Validation.Loss <= threshold {
			return k
		}
	}
	return best
}

// assignFolds works out, for each shard and class, the fold of the first row. A class's
// rows go to the folds in rotation, over all the shards in order.
func (m *Master) assignFolds(shards []*wire.Bound) error {
	if m.config.Folds == 0 {
		return nil
	}
	m.firstFolds = make([][]int64, len(shards))
	rows := int64(0)
	for class := range m.problem.Classes() {
		first := rows
		for i, shard := range shards {
			m.firstFolds[i] = append(m.firstFolds[i], rows%int64(m.config.Folds))
			rows += shard.ClassCounts[class]
		}
		if rows-first < 2 && m.problem.Classifies() {
			return usage.Errorf("Options.CV needs two rows of every class, and label %q has one; remove or relabel that row, or use Options.Validation", m.schema.Labels[class])
		}
	}
	return nil
}
