//go:build unix

package cli_test

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/spyglass/spyglass/internal/cli"
	"github.com/spyglass/spyglass/internal/job"
)

func TestWarningsSurviveQuietAndAreInTheSummary(t *testing.T) {
	runWithFiles(t, map[string]string{"d.csv": "rooms,area,city,y\n1,30000,Oslo,2\n2,10000,OSLO,5\n3,,Oslo,5\n5,20000,Oslo,11\n4,50000,OSLO,3\n"}, nil)
	for _, command := range []string{"fit", "sim --workers 2 --faults 20"} {
		var stdout, stderr bytes.Buffer
		status := cli.Main(strings.Fields(command+" d.csv --loss squared --missing drop --quiet --json"), nil, &stdout, &stderr)
		var s job.Summary
		must(t, json.Unmarshal(stdout.Bytes(), &s))
		if status != 0 || s.Rows != 4 || len(s.Warnings) != 3 || stderr.String() != "warning: "+strings.Join(s.Warnings, "\nwarning: ")+"\n" {
			t.Fatalf("%s: exit %d with %s and\n%s", command, status, &stdout, &stderr)
		}
		for k, want := range []string{"rows dropped", `both "OSLO" and "Oslo"`, "you probably want --standardize"} {
			if !strings.Contains(s.Warnings[k], want) {
				t.Errorf("%s: the warning %q lacks %q", command, s.Warnings[k], want)
			}
		}
	}
}

func TestATimeLimitEndsReadingThatWouldNot(t *testing.T) {
	dir := t.TempDir()
	rows := filepath.Join(dir, "rows")
	must(t, os.WriteFile(rows, []byte("1 1:1\n-1 2:1\n"), 0o666))
	var all sync.WaitGroup // they only wait
	for what, args := range map[string][]string{
		"the data": {"-"}, "--validate": {rows, "--validate", "PIPE"}, "the files that the flags name": {rows, "--init", "PIPE"},
	} {
		// A pipe that is open and never written blocks its reader until the test ends.
		pipe := filepath.Join(dir, what)
		must(t, syscall.Mkfifo(pipe, 0o666))
		open, err := os.OpenFile(pipe, os.O_RDWR, 0)
		must(t, err)
		defer open.Close()
		args[len(args)-1] = strings.Replace(args[len(args)-1], "PIPE", pipe, 1)
		all.Go(func() {
			var stderr bytes.Buffer
			status := cli.Main(append([]string{"fit", "--max-time=1ms"}, args...), open, io.Discard, &stderr)
			if status != 3 || !strings.Contains(stderr.String(), "stopped at a limit while reading "+what) {
				t.Errorf("%v: exit %d with %q", args, status, &stderr)
			}
		})
	}
	all.Wait()
}

func TestASignalEndsReadingThatWouldNot(t *testing.T) {
	dir := t.TempDir()
	rows, pipe := filepath.Join(dir, "rows"), filepath.Join(dir, "pipe")
	must(t, os.WriteFile(rows, []byte("1 1:1\n-1 2:1\n"), 0o666))
	for _, args := range [][]string{{"sim", pipe}, {"fit", rows, "--validate", pipe}} {
		must(t, syscall.Mkfifo(pipe, 0o666))
		ended := make(chan struct{})
		go func() {
			// Opening a pipe waits until the program is reading it.
			if writer, err := os.OpenFile(pipe, os.O_WRONLY, 0); err == nil {
				syscall.Kill(os.Getpid(), syscall.SIGTERM)
				<-ended
				writer.Close()
			}
		}()
		if s := trained(t, 143, args...); s.Status != "interrupted" {
			t.Errorf("%v: got %+v", args, s)
		}
		close(ended)
		must(t, os.Remove(pipe))
	}
}
