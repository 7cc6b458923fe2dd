//go:build unix

package program

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

type crashCommand struct{ Goroutine bool }

func (c *crashCommand) Run() error {
	if c.Goroutine {
		go panic("a bug")
		select {}
	}
	panic("a bug")
}

func TestACrashDoesNotExitAsBadInputDoes(t *testing.T) {
	if args, ok := os.LookupEnv("CRASH_ARGS"); ok {
		os.Exit(Run("crash", "", new(crashCommand), strings.Fields(args), Streams{Out: os.Stdout, Err: os.Stderr}))
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	for args, crashes := range map[string]bool{"": true, "--goroutine": true, "--unknown": false} {
		cmd := exec.Command("sh", "-c", `ulimit -c "$(ulimit -H -c)"; exec "$0" -test.run="$1"`, self, t.Name())
		cmd.Dir = t.TempDir()
		cmd.Env = append(os.Environ(), "CRASH_ARGS="+args, "GOTRACEBACK=")
		out, _ := cmd.CombinedOutput()
		status := cmd.ProcessState.Sys().(syscall.WaitStatus)
		if crashes && (status.Signal() != syscall.SIGABRT || !strings.Contains(string(out), "panic: a bug")) || !crashes && status.ExitStatus() != StatusUsage {
			t.Errorf("%q: %v: %.200s", args, cmd.ProcessState, out)
		}
		if left, _ := os.ReadDir(cmd.Dir); len(left) > 0 {
			t.Errorf("%q left %v", args, left)
		}
	}
}
