package compat

import (
	"bytes"
	"context"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
)

// processTimeout only keeps a broken test from hanging. A process is killed after it.
const processTimeout = 2 * time.Minute

// A process is a running program. It is killed when its test ends.
type process struct {
	t      *testing.T
	name   string // the build and the command line
	cmd    *exec.Cmd
	stdout bytes.Buffer // to be read once done is closed
	stderr lockedBuffer
	done   chan struct{}
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

// start starts a command line, whose words are parted by spaces.
func (s shell) start(line string) *process {
	s.t.Helper()
	words := strings.Fields(line)
	ctx, cancel := context.WithTimeout(context.Background(), processTimeout)
	cmd := exec.CommandContext(ctx, filepath.Join(s.build.bin, words[0]), words[1:]...)
	p := &process{t: s.t, name: s.build.name + ": " + line, cmd: cmd, done: make(chan struct{})}
	cmd.Dir = s.dir
	// Nothing is inherited: SPYGLASS_DATA, which CI may set, is also a worker's --data.
	cmd.Env = append([]string{}, s.env...)
	cmd.Stdout, cmd.Stderr = &p.stdout, &p.stderr
	if err := cmd.Start(); err != nil {
		cancel()
		s.t.Fatal(err)
	}
	go func() {
		defer close(p.done)
		_ = cmd.Wait() // status reads the outcome
	}()
	s.t.Cleanup(func() {
		cancel()
		<-p.done
	})
	return p
}

// status waits for the process to end, and returns its exit status.
func (p *process) status() int {
	p.t.Helper()
	<-p.done
	if !p.cmd.ProcessState.Exited() {
		p.t.Fatalf("%s\nhung for %v or crashed: %v\n%s", p.name, processTimeout, p.cmd.ProcessState, &p.stderr)
	}
	return p.cmd.ProcessState.ExitCode()
}

// exits waits for the process to end with that status, and returns its standard output.
func (p *process) exits(want int) string {
	p.t.Helper()
	if got := p.status(); got != want {
		p.t.Fatalf("%s\nexited %d, want %d\n%s", p.name, got, want, &p.stderr)
	}
	return p.stdout.String()
}

func (p *process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// until waits for the condition, which must come true before the process ends.
func (p *process) until(what string, condition func() bool) {
	p.t.Helper()
	for {
		ended := p.ended()
		if condition() {
			return
		}
		if ended {
			p.t.Fatalf("%s\nended (%v) without %s\n%s", p.name, p.cmd.ProcessState, what, &p.stderr)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// says waits for the pattern on standard error, and returns its last group.
func (p *process) says(pattern string) string {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	var match []string
	p.until("logging "+pattern, func() bool {
		match = expression.FindStringSubmatch(p.stderr.String())
		return match != nil
	})
	return match[len(match)-1]
}
