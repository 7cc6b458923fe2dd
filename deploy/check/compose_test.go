package check

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func train(t *testing.T, project string, args ...string) *process {
	cmd := exec.Command(root+"/deploy/train", args...)
	cmd.Env = append(os.Environ(), "COMPOSE_PROJECT_NAME="+project, "TRAIN_IMAGE="+unique)
	return start(t, cmd)
}

func containers(t *testing.T, project string, filters ...string) string {
	return run(t, "docker", append([]string{"ps", "--all", "--quiet", "--filter=label=com.docker.compose.project=" + project}, filters...)...)
}

func TestComposeSurvivesKillsAndAPartition(t *testing.T) {
	project, data, out := unique+"-faults", generate(t, 3, "--rows=20000"), filepath.Join(t.TempDir(), "the user's models")
	// A long path keeps the job running while the faults land; each is checked to have.
	p := train(t, project, "--data", data, "--out", out, "--path=100", "--path-ratio=0.003", "--tol=1e-7", "--json")
	page := p.says(`status page: (\S+)/`)
	container := func(service string) string {
		return containers(t, project, "--filter=label=com.docker.compose.service="+service)
	}
	master, killed, cut := container("master"), container("worker-1"), container("worker-2")
	progress := func() {
		t.Helper()
		p.until("all workers", func() bool { return metric(page, "workers_alive") == 4 })
		done := metric(page, "fits_done")
		p.until("another fit", func() bool { return metric(page, "fits_done") > done })
	}

	progress()
	run(t, "docker", "kill", killed)
	p.says(`lost a worker.* shard=1`)
	run(t, "docker", "start", killed)

	progress()
	run(t, "docker", "network", "disconnect", project+"_default", cut)
	p.says(`lost a worker.* shard=2.*silent`)
	run(t, "docker", "network", "connect", project+"_default", cut)

	progress()
	run(t, "docker", "kill", master)
	p.says(`resuming from the checkpoint`)

	p.exits(0)
	checkModel(t, filepath.Join(out, "model.json"), data, 1e-7)
	if !strings.HasPrefix(p.out.String(), `{"status":"converged"`) {
		t.Errorf("standard output is not the summary: %.200s", &p.out)
	}
	if left, _ := os.ReadDir(out); len(left) != 1 || containers(t, project) != "" {
		t.Errorf("left behind %v, and containers %q", left, containers(t, project))
	}
}

func TestComposeReturnsTheMastersStatus(t *testing.T) {
	out := t.TempDir()
	train(t, unique+"-limit", "--out", out, "--max-epochs", "3").exits(3)
	if model, _ := os.ReadFile(filepath.Join(out, "model.json")); !strings.Contains(string(model), `"status":"limit"`) {
		t.Errorf("the model is %.200q", model)
	}
}
