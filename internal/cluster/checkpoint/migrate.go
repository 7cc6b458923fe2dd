package checkpoint

import (
	"encoding/json"
	"errors"

	"github.com/spyglass/spyglass/internal/core/space"
	"github.com/spyglass/spyglass/internal/job"
)

// migrateFrom1 completes a state that was decoded from that body of format 1. Its
// points keep their meaning, since it has no job.Snapshot.RobustCentres.
func (s *State) migrateFrom1(body []byte) error {
	// What format 1 called solved on the gradient alone is taken back, so that the
	// job goes on from those points until they are proved.
	if s.Summary.Criterion == "gradient" {
		for k := range s.Job.Path {
			s.Job.Path[k].Error = 1
		}
	}
	var old struct {
		Job struct {
			FoldPoint space.Point `json:"fold_point"`
		} `json:"job"`
	}
	if err := json.Unmarshal(body, &old); err != nil {
		return err
	}
	return splitFolds(s.Job, old.Job.FoldPoint)
}

// splitFolds gives each fold its own state. Format 1 solved the path on all the rows
// and then on one fold after another. It kept their scores in one list, the last point
// scored, and as Best the best point of whichever solve was under way.
func splitFolds(s *job.Snapshot, lastScored space.Point) error {
	folds, values := s.Goal.Folds, s.Goal.Path
	if folds <= 0 || len(s.Path) != values {
		return nil
	}
	if folds > job.MaxFolds || len(s.Scores) > folds*values {
		return errors.New("its scores do not fit its folds")
	}
	scores, best := s.Scores, s.Best
	s.Folds, s.Scores, s.Best = make([]job.FoldState, folds), nil, nil
	for k := range s.Folds {
		fold, n := &s.Folds[k], min(values, len(scores))
		fold.Scores, scores = scores[:n:n], scores[n:]
		if n == values {
			continue
		}
		if best != nil {
			fold.Point = best.Point
		} else if n > 0 {
			fold.Point = lastScored
		}
		break
	}
	return nil
}
