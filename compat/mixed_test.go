package compat

import (
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// aboutVersions matches the word in a sentence, and not as the key of a log's field.
const aboutVersions = `(?i)\bversions?[ ,;:.]`

func TestMixedVersionsTrainOrRefuse(t *testing.T) {
	cases := []string{"old-master --master", "old-master --join", "new-master --master", "new-master --join"}
	forEachCase(t, cases, func(t *testing.T, old, now shell, c string) {
		role, finding, _ := strings.Cut(c, " ")
		masterShell, workerShell := old, now
		if role == "new-master" {
			masterShell, workerShell = now, old
		}
		// Categories, standardising and folds all rest on the two sides' agreeing.
		flags := "--standardize" + cvFlags
		master, address := masterShell.master(flags + outputs("mixed"))
		workers := workerShell.workers("--data=homes " + finding + "=" + address)

		if workers[0].status() == 0 {
			workers[1].exits(0)
			mixed := decode[summary](t, master.exits(0))
			checkSameSolution(t, decode[summary](t, old.train("homes "+flags+outputs("unmixed")).exits(0)), mixed, cvTol)
			checkSameModels(now, "homes", "unmixed", "mixed", predictionTol)
			t.Log("they train together")
			return
		}

		for _, worker := range workers {
			if worker.status() == 0 || !regexp.MustCompile(aboutVersions).MatchString(worker.stderr.String()) {
				t.Fatalf("%s\nexited %d; want a failure that speaks of versions\n%s", worker.name, worker.status(), &worker.stderr)
			}
		}
		master.says(aboutVersions)
		// A master goes on waiting for workers of its own version, until --join-timeout.
		_ = master.cmd.Process.Signal(syscall.SIGTERM) // it may have ended
		if master.status() == 0 {
			t.Errorf("%s\nexited 0 without workers\n%s", master.name, &master.stderr)
		}
		t.Log("they refuse each other")
	})
}
