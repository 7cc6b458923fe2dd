package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	cvFolds, cvPath = 3, 6
	cvTol           = 1e-9
	// predictionTol allows for the scores of two models that are each within cvTol of the optimum.
	predictionTol = 5e-3
)

// cvFlags make a cluster choose l1. Waiting for every worker makes the count of epochs repeatable.
var cvFlags = fmt.Sprintf(" --cv=%d --path=%d --path-ratio=0.01 --tol=%v --patience=inf --json", cvFolds, cvPath, cvTol)

// A checkpoint's points are in the method's coordinates: scaled in the first job,
// and in the second centred on the mean of the column year.
var checkpointJobs = []string{"text --standardize", "homes"}

// checkpoint is the part of a release's checkpoint that says how far the job got.
type checkpoint struct {
	Job struct {
		Counters  struct{ Epochs int }
		Path      []struct{ L1 float64 }
		Scores    []any
		FoldPoint struct{ Index []int } `json:"fold_point"`
		Best      *struct{ Objective float64 }
	}
}

// midFold reports whether one fold is finished, and another is partly scored with a fit under way.
func (c checkpoint) midFold() bool {
	job := c.Job
	return len(job.Path) == cvPath && len(job.Scores) > cvPath && len(job.Scores)%cvPath > 1 && job.Best != nil && len(job.FoldPoint.Index) > 0
}

// stopMidFold searches for a --max-epochs that stops the job in the middle of a
// fold, given the epochs of the whole job. It leaves that run's checkpoint in "saved".
func stopMidFold(s shell, job string, epochs int) checkpoint {
	s.t.Helper()
	for limit := epochs * 6 / 10; limit < epochs; limit += 1 + epochs/50 {
		must(s.t, os.RemoveAll(filepath.Join(s.dir, "saved")))
		s.train(fmt.Sprint(job, " --checkpoint=saved --max-epochs=", limit)).exits(3)
		_, body, _ := strings.Cut(s.read("saved/checkpoint"), "\n")
		if saved := decode[checkpoint](s.t, body); saved.midFold() {
			s.t.Logf("stopped after %d of %d epochs and %d scores", saved.Job.Counters.Epochs, epochs, len(saved.Job.Scores))
			return saved
		}
	}
	s.t.Fatalf("no --max-epochs below %d stops the release in the middle of a fold", epochs)
	return checkpoint{}
}

// outputs returns the flags that write a run's models under a name.
func outputs(name string) string { return fmt.Sprintf(" --out=%s.json --path-out=%[1]s", name) }

// checkSameModels checks that two runs' models predict alike. A summary cannot
// show this: it repeats a checkpoint's objectives even if the points are misread.
func checkSameModels(s shell, job, want, got string, tol float64) {
	s.t.Helper()
	files := []string{".json"}
	for k := range cvPath {
		files = append(files, fmt.Sprintf("/model-%d.json", k))
	}
	rows, _, _ := strings.Cut(job, " ")
	for _, file := range files {
		scores := func(run string) string {
			var column strings.Builder
			for line := range strings.Lines(s.output("spyglass predict " + run + file + " " + rows + " --scores")) {
				_, score, _ := strings.Cut(line, "\t") // the label may flip at a score near zero
				column.WriteString(score)
			}
			return column.String()
		}
		checkSameLines(s.t, "the scores of "+got+file, scores(want), scores(got), tol)
	}
}

func TestACheckpointInMidFoldResumes(t *testing.T) {
	forEachCase(t, checkpointJobs, func(t *testing.T, old, now shell, job string) {
		job += cvFlags
		whole := decode[summary](t, old.train(job+outputs("whole")).exits(0))
		saved := stopMidFold(old, job, whole.Epochs).Job

		resumed := decode[summary](t, now.train(job+" --checkpoint=saved --trace=trace.jsonl"+outputs("resumed")).exits(0))
		checkSameSolution(t, whole, resumed, cvTol)
		checkSameSolution(t, decode[summary](t, now.train(job).exits(0)), resumed, cvTol)
		checkSameModels(now, job, "whole", "resumed", predictionTol)
		if resumed.Epochs <= saved.Counters.Epochs {
			t.Errorf("ended at epoch %d, and the checkpoint had %d", resumed.Epochs, saved.Counters.Epochs)
		}

		// The folds that were left go on in step, and the trace follows the lowest. That one
		// must take up the fit that was under way, and repeat none that was scored.
		var left, fitted []float64
		for _, solved := range saved.Path[len(saved.Scores)%cvPath:] {
			left = append(left, solved.L1)
		}
		certificates := events(t, now.read("trace.jsonl"), "certificate")
		for _, certificate := range certificates {
			fitted = append(fitted, certificate.L1)
		}
		fitted = slices.Compact(fitted)
		if !slices.EqualFunc(left, fitted[:min(len(left), len(fitted))], func(a, b float64) bool { return near(a, b, rounding) }) {
			t.Fatalf("fitted l1 = %v; the checkpoint left %v", fitted, left)
		}
		if first := certificates[0].Objective; first > saved.Best.Objective*(1+rounding) {
			t.Errorf("went on from an objective of %v; the checkpoint's best point has %v", first, saved.Best.Objective)
		}
	})
}

func TestAFinishedCheckpointGivesItsModelsAgain(t *testing.T) {
	forEachCase(t, checkpointJobs, func(t *testing.T, old, now shell, job string) {
		job += cvFlags
		whole := decode[summary](t, old.train(job+" --checkpoint=saved"+outputs("whole")).exits(0))
		must(t, os.CopyFS(filepath.Join(now.dir, "copy"), os.DirFS(filepath.Join(old.dir, "saved"))))

		// With workers the master rebuilds the models from the points. It waits for them for --linger.
		attended := now.train(job + " --checkpoint=saved --linger=1m" + outputs("attended"))
		// Without them it takes the checkpoint's own models.
		_, flags, _ := strings.Cut(job, " ")
		alone, _ := now.master(flags + " --checkpoint=copy" + outputs("alone"))

		for name, master := range map[string]*process{"attended": attended, "alone": alone} {
			again := decode[summary](t, master.exits(0))
			checkSameSolution(t, whole, again, cvTol)
			checkSameModels(now, job, "whole", name, rounding)
			if again.Epochs != whole.Epochs {
				t.Errorf("%s: ended at epoch %d, and the checkpoint had finished at %d", name, again.Epochs, whole.Epochs)
			}
		}
	})
}
