package check

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

func train(t *testing.T, project string, args ...string) *process {
	cmd := exec.Command(root+"/deploy/train", args...)
	cmd.Env = append(os.Environ(), "COMPOSE_PROJECT_NAME="+project, "TRAIN_IMAGE="+runName)
	return start(t, cmd)
}

func containers(t *testing.T, project string, filters ...string) string {
	return run(t, "docker", append([]string{"ps", "--all", "--quiet", "--filter=label=com.docker.compose.project=" + project}, filters...)...)
}

// programPID returns the process on this machine of the program that a container runs.
func programPID(t *testing.T, container string) int {
	t.Helper()
	processes := strings.Fields(run(t, "docker", "top", container, "-o", "pid,comm"))
	name := slices.IndexFunc(processes, func(word string) bool { return word == "master" || word == "worker" })
	if name < 1 {
		t.Fatalf("%s runs %q", container, processes)
	}
	pid, err := strconv.Atoi(processes[name-1])
	must(t, err)
	id := run(t, "docker", "inspect", "--format={{.Id}}", container)
	if groups, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cgroup", pid)); !strings.Contains(string(groups), id) {
		t.Fatalf("process %d is not in %s; this test needs the Docker engine to be on this machine", pid, container)
	}
	return pid
}

func TestComposeSurvivesKillsAndAPartition(t *testing.T) {
	project := runName + "-faults"
	data := generate(t, 3, "--rows=20000")
	out := filepath.Join(t.TempDir(), "the user's models")
	p := train(t, project, "--data", data, "--out", out, "--path=500", "--path-ratio=0.01", "--tol=1e-7", "--json")
	page := p.waitForLog(`status page: (\S+)/`)
	container := func(service string) string {
		return containers(t, project, "--filter=label=com.docker.compose.service="+service)
	}

	// Docker's commands are slow, and the job could finish during one. Freezing a
	// third worker between the faults holds the job in mid-run.
	frozenPID := programPID(t, container("worker-0"))
	progress := func() {
		t.Helper()
		must(t, syscall.Kill(frozenPID, syscall.SIGCONT))
		p.waitUntil("all workers", func() bool { return metric(page, "workers_alive") == 4 })
		done := metric(page, "fits_done")
		p.waitUntil("another fit", func() bool { return metric(page, "fits_done") > done })
		must(t, syscall.Kill(frozenPID, syscall.SIGSTOP))
	}

	progress()
	run(t, "docker", "kill", container("worker-1"))
	p.waitForLog(`lost a worker.* shard=1`)
	p.waitForLog(`a worker was killed; restarting it`)

	progress()
	run(t, "docker", "network", "disconnect", project+"_default", container("worker-2"))
	p.waitForLog(`lost a worker.* shard=2.*silent`)
	run(t, "docker", "network", "connect", project+"_default", container("worker-2"))

	progress()
	run(t, "docker", "kill", container("master"))
	must(t, syscall.Kill(frozenPID, syscall.SIGCONT))
	p.waitForLog(`resuming from the checkpoint`)
	page = p.waitForLog(`(?s)restarting it.*status page: (\S+)/`)

	progress()
	must(t, syscall.Kill(programPID(t, container("master")), syscall.SIGSEGV))
	must(t, syscall.Kill(frozenPID, syscall.SIGCONT))
	p.waitForLog(`(?s)SIGSEGV.*resuming from the checkpoint`)

	p.expectExit(0)
	checkModel(t, filepath.Join(out, "model.json"), data, 1e-7)
	if !strings.HasPrefix(p.out.String(), `{"status":"converged"`) {
		t.Errorf("standard output is not the summary: %.200s", &p.out)
	}
	if left, _ := os.ReadDir(out); len(left) != 1 || containers(t, project) != "" {
		t.Errorf("left behind %v, and containers %q", left, containers(t, project))
	}
}

func TestComposeStopsOnASignalAndReturnsTheMastersStatus(t *testing.T) {
	out := t.TempDir()
	p := train(t, runName+"-signal", "--out", out, "--path", "10000", "--cv=100")
	p.waitForLog(`fit \d+/`)
	must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.expectExit(143)
	p.waitForLog("kept the checkpoint")
	if model, _ := os.ReadFile(filepath.Join(out, "model.json")); !strings.Contains(string(model), `"status":"interrupted"`) {
		t.Errorf("the model is %.200q", model)
	}
}
