package job

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/spyglass/spyglass/internal/base/usage"
	"github.com/spyglass/spyglass/internal/core/engine"
	"github.com/spyglass/spyglass/internal/core/problem"
	"github.com/spyglass/spyglass/internal/core/space"
)

// Counters total a job's effort, over all its generations and masters.
type Counters struct {
	Epochs int `json:"epochs"`
	// Updates counts the workers' replies.
	Updates    int64 `json:"updates"`
	CoordsUp   int64 `json:"coords_up"`
	CoordsDown int64 `json:"coords_down"`
	// BytesUp and BytesDown count every encoded message; they are zero in fit.
	BytesUp   int64 `json:"bytes_up,omitempty"`
	BytesDown int64 `json:"bytes_down,omitempty"`
	// Subspaces counts those explored, by the methods that report it.
	Subspaces int64 `json:"subspaces,omitempty"`
}

// Outcome is a solution for one l1, in the coordinates that the methods use.
type Outcome struct {
	L1 float64 `json:"l1"`
	engine.Solution
}

// FoldState is how far the path has got without one fold.
type FoldState struct {
	// Scores holds those of the first values of l1, on the fold's rows.
	Scores []problem.Score `json:"scores,omitempty"`
	// Point is the fold's latest, from which its next solve starts.
	Point space.Point `json:"point,omitzero"`
}

// Snapshot is all that a new master needs to go on with a job: everything else
// is rebuilt from the point by one exchange. Its JSON is the body of a checkpoint.
type Snapshot struct {
	Goal         Goal     `json:"goal"`
	Fingerprints []string `json:"fingerprints"` // of each shard's data
	Counters     `json:"counters"`

	// RobustCentres says that outliers were left out of the centring of the targets
	// and the features, on which every point's intercept rests. Checkpoints of format 1 lack it.
	RobustCentres bool `json:"robust_centres,omitempty"`
	// SparingCentres says that the points refer to problem.Scaling.Sparing. Only a job that began with a
	// method of sparse messages has it, since uncentred features would shorten the others' steps.
	SparingCentres bool `json:"sparing_centres,omitempty"`

	// LambdaMax is the smallest l1 that gives all zeros, once known.
	LambdaMax *Outcome `json:"ceiling,omitempty"`
	// Path holds the values of l1 solved so far on all the rows.
	Path []Outcome `json:"path,omitempty"`
	// Scores holds their scores on the validation rows.
	Scores []problem.Score `json:"scores,omitempty"`
	// Folds has the progress of each, under cross-validation.
	Folds []FoldState `json:"folds,omitempty"`
	// Best is the best point of the solve under way on all the rows.
	Best *engine.Solution `json:"best,omitempty"`
	// Outcome is the model that the job would give if it stopped now.
	Outcome *Outcome `json:"outcome,omitempty"`
	// Warnings holds those that a new master could not work out again.
	Warnings []string `json:"warnings,omitempty"`
}

// Snapshot returns the job's state. It stays valid, and may be read on another goroutine.
func (m *Master) Snapshot() *Snapshot { return new(m.state.clone()) }

// clone copies what a master changes in place; points never change.
func (s Snapshot) clone() Snapshot {
	s.Fingerprints, s.Path, s.Scores = slices.Clone(s.Fingerprints), slices.Clone(s.Path), slices.Clone(s.Scores)
	s.Warnings, s.Folds = slices.Clone(s.Warnings), slices.Clone(s.Folds)
	for k := range s.Folds {
		s.Folds[k].Scores = slices.Clone(s.Folds[k].Scores)
	}
	return s
}

// Meets reports whether every l1 solved so far was solved to the tolerance.
func (s *Snapshot) Meets(tol float64) bool { return firstUnmet(s.Path, tol) < 0 }

// firstUnmet returns the place of the first outcome that misses the tolerance, or -1.
func firstUnmet(path []Outcome, tol float64) int {
	return slices.IndexFunc(path, func(o Outcome) bool { return o.Error > tol })
}

// reopen takes back the solutions that a tighter tolerance no longer accepts,
// and the scores that rest on them. The first is the next solve's best point.
func (s *Snapshot) reopen(c Config) {
	k := firstUnmet(s.Path, c.Tol)
	if k < 0 {
		return
	}
	s.Outcome = new(s.Path[k])
	s.Path, s.Best, s.Folds = s.Path[:k], &s.Outcome.Solution, nil
	s.Scores = s.Scores[:min(k, len(s.Scores))]
}

// check refuses a snapshot of another job, naming what differs.
func (s *Snapshot) check(c Config) error {
	const remedy = "run with the checkpoint's options, or start afresh with an empty checkpoint directory"
	if len(s.Fingerprints) != c.Shards {
		return usage.Errorf("the checkpoint is for %d shards, not %d; %s", len(s.Fingerprints), c.Shards, remedy)
	}
	then, now := s.Goal.fields(), c.Goal.fields()
	for _, name := range slices.Sorted(maps.Keys(mergeKeys(then, now))) {
		if then[name] != now[name] {
			return usage.Errorf("the checkpoint is for a different problem: its %s is %s, not %s; %s", name, brief(then[name]), brief(now[name]), remedy)
		}
	}
	overlong := func(f FoldState) bool { return len(f.Scores) > c.Path }
	if len(s.Path) > max(c.Path, 1) || s.Folds != nil && len(s.Folds) != c.Folds || slices.ContainsFunc(s.Folds, overlong) {
		return usage.Errorf("the checkpoint holds more than its own options call for; start afresh with an empty checkpoint directory")
	}
	scores := 0
	if c.Validation != nil {
		scores = len(s.Path)
	}
	if len(s.Scores) != scores {
		return usage.Errorf("the checkpoint is for a different problem: it differs in Options.Validation; %s", remedy)
	}
	return nil
}

// fields returns the goal's settings as JSON, by name.
func (g Goal) fields() map[string]string {
	if g.Folds == 0 {
		g.Seed = 0 // without folds it does not change the optimum
	}
	// Embedding puts the spec's settings beside the goal's own.
	text, _ := json.Marshal(struct {
		Goal
		problem.Spec
	}{g, g.Spec})
	var raw map[string]json.RawMessage
	_ = json.Unmarshal(text, &raw)
	delete(raw, "problem")
	fields := map[string]string{}
	for name, value := range raw {
		fields[name] = string(value)
	}
	return fields
}

func mergeKeys(a, b map[string]string) map[string]string {
	both := maps.Clone(a)
	maps.Copy(both, b)
	return both
}

// brief returns a setting's JSON, short enough for a message.
func brief(value string) string {
	const maxLength = 40
	switch {
	case value == "":
		return "unset"
	case len(value) > maxLength:
		return value[:maxLength] + "..."
	}
	return value
}

// fits reports whether all the snapshot's points are well formed for p.
func (s *Snapshot) fits(p *problem.Problem) bool {
	var points []space.Point
	for _, fold := range s.Folds {
		points = append(points, fold.Point)
	}
	for _, o := range s.Path {
		points = append(points, o.Point)
	}
	for _, o := range []*Outcome{s.LambdaMax, s.Outcome} {
		if o != nil {
			points = append(points, o.Point)
		}
	}
	if s.Best != nil {
		points = append(points, s.Best.Point)
	}
	return !slices.ContainsFunc(points, func(x space.Point) bool {
		n := len(x.Index)
		return n != len(x.Value) || n > 0 && (x.Index[0] < 0 || !space.Below(x.Index, p.Size()) || !slices.IsSorted(x.Index))
	})
}
