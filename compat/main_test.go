// Package compat builds each release in releases.txt from the git history, and
// checks that the checkout keeps the promises in docs/compatibility.md. It uses
// only the three programs and the public Go packages. It is a module of its own
// to keep its tools out of the product's. .ci/compat runs it.
package compat

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const module = "github.com/spyglass/spyglass"

// toolTimeout only keeps git and go from hanging. It allows for an empty build cache.
const toolTimeout = 10 * time.Minute

// A build is one version of Spyglass, compiled.
type build struct {
	name   string
	source string // the module's root
	bin    string // holds spyglass, master and worker
	data   string // of a release: the files that writeData made with it
}

var (
	checkout build
	releases []build
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "spyglass-compat-")
	if err == nil {
		err = buildAll(dir)
	}
	status := 1
	if err == nil {
		status = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
	os.RemoveAll(dir)
	os.Exit(status)
}

// buildAll builds the releases and the checkout under dir.
func buildAll(dir string) error {
	root, err := filepath.Abs("..")
	if err != nil {
		return err
	}
	commits, err := readReleases("releases.txt")
	if err != nil {
		return err
	}
	for _, commit := range commits {
		home := filepath.Join(dir, commit)
		release := build{name: commit[:7], source: home + "/source", bin: home + "/bin", data: home + "/data"}
		if err := extract(root, commit, release.source); err != nil {
			return err
		}
		if err := release.compile(); err != nil {
			return err
		}
		if err := writeData(release); err != nil {
			return err
		}
		releases = append(releases, release)
	}
	checkout = build{name: "checkout", source: root, bin: dir + "/bin"}
	return checkout.compile()
}

func (b build) compile() error {
	_, err := tool(b.source, "go", "build", "-ldflags=-s -w", "-o", b.bin+"/", "./cmd/spyglass", "./cmd/master", "./cmd/worker")
	return err
}

// tool runs a command in dir, and returns its standard output.
//
// Go gets the settings of scripts/build, so that they share compiled packages.
// With -trimpath a release is also compiled only once, wherever it is extracted.
func tool(dir, name string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), toolTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), "CGO_ENABLED=0", "GOFLAGS=-trimpath -buildvcs=false", "GOWORK=off", "GIT_TERMINAL_PROMPT=0")
	cmd.WaitDelay = time.Second
	var log bytes.Buffer
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s, in %s: %w\n%s%s", cmd, dir, err, out, &log)
	}
	return strings.TrimSpace(string(out)), nil
}

func mustTool(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	out, err := tool(dir, name, args...)
	must(t, err)
	return out
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// forEachRelease runs check as a parallel subtest for every release.
func forEachRelease(t *testing.T, check func(t *testing.T, release build)) {
	t.Parallel()
	for _, release := range releases {
		t.Run(release.name, func(t *testing.T) {
			t.Parallel()
			check(t, release)
		})
	}
}

// forEachCase runs check as a parallel subtest for every release and case.
// The shells share a new directory that holds the release's data.
func forEachCase(t *testing.T, cases []string, check func(t *testing.T, old, now shell, c string)) {
	forEachRelease(t, func(t *testing.T, release build) {
		for _, c := range cases {
			t.Run(c, func(t *testing.T) {
				t.Parallel()
				old, now := shells(t, release)
				check(t, old, now, c)
			})
		}
	})
}
