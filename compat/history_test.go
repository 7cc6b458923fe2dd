package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var fullCommit = regexp.MustCompile(`^[0-9a-f]{40}$`)

// readReleases returns the commits in a file of one a line, where # starts a comment.
func readReleases(path string) ([]string, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var commits []string
	for k, line := range strings.Split(string(text), "\n") {
		line, _, _ = strings.Cut(line, "#")
		line = strings.TrimSpace(line)
		if line == "" {
			continue
		}
		if !fullCommit.MatchString(line) {
			return nil, fmt.Errorf("%s:%d: %q is not a commit; give the 40 digits that git rev-parse prints", path, k+1, line)
		}
		commits = append(commits, line)
	}
	if len(commits) == 0 {
		return nil, fmt.Errorf("%s lists no release; add its commit", path)
	}
	return commits, nil
}

// extract writes the files of a commit of the repository into dir.
func extract(repository, commit, dir string) error {
	if err := fetchIfMissing(repository, commit); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	archive := dir + ".tar"
	if _, err := tool(repository, "git", "archive", "--output", archive, commit); err != nil {
		return err
	}
	_, err := tool(dir, "tar", "-xf", archive)
	return err
}

// fetchIfMissing deepens a shallow clone that lacks the commit, from its own origin.
func fetchIfMissing(repository, commit string) error {
	present := func() bool {
		_, err := tool(repository, "git", "cat-file", "-e", commit+"^{commit}")
		return err == nil
	}
	if present() {
		return nil
	}
	absent := func(cause any) error {
		return fmt.Errorf("release %s is not in the history of %s: %v; run this in a full clone, or correct compat/releases.txt", commit, repository, cause)
	}
	shallow, err := tool(repository, "git", "rev-parse", "--is-shallow-repository")
	if err != nil {
		return absent(err)
	}
	if shallow != "true" {
		return absent("the history is complete without it")
	}
	if _, err := tool(repository, "git", "remote", "get-url", "origin"); err != nil {
		return absent("the clone is shallow and has no origin")
	}
	if _, err := tool(repository, "git", "fetch", "--quiet", "--unshallow", "origin"); err != nil {
		return absent(err)
	}
	if !present() {
		return absent("its origin lacks it too")
	}
	return nil
}

func TestAShallowCloneIsDeepenedOrRefused(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	origin := filepath.Join(dir, "origin")
	mustTool(t, dir, "git", "init", "--quiet", origin)
	for _, text := range []string{"released", "later"} {
		must(t, os.WriteFile(origin+"/file", []byte(text), 0o644))
		mustTool(t, origin, "git", "add", "file")
		mustTool(t, origin, "git", "-c", "user.name=Test", "-c", "user.email=test@example.com", "commit", "--quiet", "--no-gpg-sign", "--message", text)
	}
	commit := mustTool(t, origin, "git", "rev-parse", "HEAD~")
	for _, clone := range []string{"linked", "orphan"} {
		mustTool(t, dir, "git", "clone", "--quiet", "--depth=1", "file://"+origin, clone)
	}
	mustTool(t, dir+"/orphan", "git", "remote", "remove", "origin")

	must(t, extract(dir+"/linked", commit, dir+"/source"))
	if text, err := os.ReadFile(dir + "/source/file"); string(text) != "released" {
		t.Errorf("extracted %q, %v", text, err)
	}
	if err := extract(dir+"/orphan", commit, dir+"/none"); err == nil || !strings.Contains(err.Error(), "has no origin") {
		t.Errorf("without an origin: %v", err)
	}
}
