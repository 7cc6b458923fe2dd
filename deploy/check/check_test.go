// Package check tests what deploy/ and scripts/release make, with real
// containers and a real Prometheus. It is a module of its own to keep the
// Kubernetes libraries out of the product's. .ci/cluster runs it.
package check

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// testTimeout only keeps a broken test from hanging.
const testTimeout = 5 * time.Minute

var (
	root, _ = filepath.Abs("../..")
	// runName names this run's image, containers and networks.
	runName = fmt.Sprint("spyglass-check-", os.Getpid())
	bin     string
)

func TestMain(m *testing.M) {
	var err error
	bin, err = os.MkdirTemp("", runName)
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(bin)
	if out, err := exec.Command(root+"/scripts/build", bin).CombinedOutput(); err != nil {
		panic(fmt.Sprintf("scripts/build: %v\n%s", err, out))
	}
	m.Run()
	_ = exec.Command("docker", "rmi", runName).Run() // if a test built it
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// output runs a command that must succeed, and returns its standard output.
func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var log bytes.Buffer
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &log)
	}
	return strings.TrimSpace(string(out))
}

func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	return output(t, exec.Command(name, args...))
}

// process is a command in the background.
type process struct {
	t      *testing.T
	cmd    *exec.Cmd
	out    bytes.Buffer // to be read once done
	done   chan struct{}
	mu     sync.Mutex
	logged []byte
}

func start(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, done: make(chan struct{})}
	cmd.Stdout = &p.out
	cmd.Stderr = p
	must(t, cmd.Start())
	go func() {
		defer close(p.done)
		_ = cmd.Wait()
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		<-p.done
		if t.Failed() {
			t.Logf("%s\n%s", cmd, p.log())
		}
	})
	return p
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.logged = append(p.logged, b...)
	return len(b), nil
}

func (p *process) log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return string(p.logged)
}

func (p *process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// waitUntil waits for the condition, which must come true before the process ends.
func (p *process) waitUntil(what string, condition func() bool) {
	p.t.Helper()
	for started := time.Now(); ; time.Sleep(50 * time.Millisecond) {
		ended := p.ended()
		if condition() {
			return
		}
		if ended || time.Since(started) > testTimeout {
			p.t.Fatalf("%s never got to: %s", filepath.Base(p.cmd.Path), what)
		}
	}
}

// waitForLog waits for the pattern in the log, and returns its last group.
func (p *process) waitForLog(pattern string) string {
	p.t.Helper()
	var match []string
	p.waitUntil(pattern, func() bool {
		match = regexp.MustCompile(pattern).FindStringSubmatch(p.log())
		return match != nil
	})
	return match[len(match)-1]
}

func (p *process) expectExit(want int) {
	p.t.Helper()
	p.waitUntil("its exit", p.ended)
	if p.cmd.ProcessState.ExitCode() != want {
		p.t.Fatalf("%s: %v, want status %d", p.cmd, p.cmd.ProcessState, want)
	}
}

// get returns the body of a successful answer, or "".
func get(url string) string {
	response, err := http.Get(url)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode == http.StatusOK {
		return string(body)
	}
	return ""
}

// metric returns the value of a series at a metrics port's URL, or NaN.
func metric(url, series string) float64 {
	_, rest, _ := strings.Cut(get(url+"/metrics"), "\nspyglass_"+series+" ")
	line, _, _ := strings.Cut(rest, "\n")
	if value, err := strconv.ParseFloat(line, 64); err == nil {
		return value
	}
	return math.NaN()
}

// generate returns a directory of shards that any user can read.
func generate(t *testing.T, shards int, flags ...string) string {
	dir := filepath.Join(t.TempDir(), "shards")
	run(t, bin+"/spyglass", append([]string{"gen", "--shards", fmt.Sprint(shards), "--out", dir}, flags...)...)
	run(t, "chmod", "-R", "a+rX", dir)
	return dir
}

// checkModel checks that a model is certified to tol, and that spyglass fit finds the same optimum.
func checkModel(t *testing.T, path, data string, tol float64) {
	t.Helper()
	var model, fit struct {
		Status             string
		L1, Objective, Gap float64
	}
	content, err := os.ReadFile(path)
	must(t, err)
	must(t, json.Unmarshal(content, &model))
	must(t, json.Unmarshal([]byte(run(t, bin+"/spyglass", "fit", data, "--json", "--tol=1e-9", "--l1", fmt.Sprint(model.L1))), &fit))
	if model.Status != "converged" || model.Gap > tol*model.Objective || math.Abs(model.Objective-fit.Objective) > model.Gap+fit.Gap {
		t.Errorf("the cluster's model is %+v, and fit's is %+v", model, fit)
	}
	run(t, bin+"/spyglass", "predict", path, data)
}
