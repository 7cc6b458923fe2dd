package check

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// mockDocker stands in for engines that the tests cannot have. It keeps the variables
// that Compose would get, and its master writes a model and exits at once.
const mockDocker = `#!/bin/sh
case "$*" in
  info*) echo "$MOCK_SECURITY" ;;
  version*) echo amd64 ;;
  compose*" up "*)
    for name in USER USERNS FLAGS FILES; do printenv "TRAIN_$name" >"$MOCK_DIR/$name"; done
    stat -c %u "$TRAIN_WORK/credentials/tls.key" >"$MOCK_DIR/OWNER"
    echo trained >"$TRAIN_WORK/state/output/model.json" ;;
  compose*" ps "*) echo the-master ;;
  wait*) echo 0 ;;
esac
`

// mockGo saves linking the programs again for each run.
const mockGo = `#!/bin/sh
[ "$1" = build ] || exit 0
until [ "$1" = -o ]; do shift; done
mkdir -p "$2" && cp "$MOCK_BIN/spyglass" "$2"
`

// trainOnMock runs deploy/train against mockDocker, and returns how to ask what the mock saw.
func trainOnMock(t *testing.T, status int, env []string, out string, args ...string) (saw func(name string) string) {
	t.Helper()
	dir := t.TempDir()
	must(t, os.WriteFile(dir+"/docker", []byte(mockDocker), 0o777))
	must(t, os.WriteFile(dir+"/go", []byte(mockGo), 0o777))
	must(t, os.WriteFile(dir+"/rows.svm", []byte("1 1:1\n0 2:1\n1 1:2\n0 2:2\n"), 0o666))
	cmd := exec.Command(root+"/deploy/train", append([]string{"--data", dir + "/rows.svm", "--out", out}, args...)...)
	cmd.Env = slices.Concat(os.Environ(), env, []string{"PATH=" + dir + ":" + os.Getenv("PATH"), "MOCK_DIR=" + dir, "MOCK_BIN=" + bin})
	start(t, cmd).expectExit(status)
	return func(name string) string {
		content, _ := os.ReadFile(filepath.Join(dir, name))
		return strings.TrimSpace(string(content))
	}
}

func TestTheContainersCanReadTheirFilesWhereverUsersAreMapped(t *testing.T) {
	saw := trainOnMock(t, 0, []string{"MOCK_SECURITY=[name=seccomp,profile=builtin name=rootless name=cgroupns]"}, t.TempDir())
	if saw("USER") != "0:0" || saw("OWNER") != run(t, "id", "-u") {
		t.Errorf("rootless: the containers run as %s, on files of user %s", saw("USER"), saw("OWNER"))
	}
	saw = trainOnMock(t, 0, []string{"MOCK_SECURITY=[name=userns]"}, t.TempDir())
	if saw("USERNS") != "host" || !strings.HasPrefix(saw("USER"), saw("OWNER")+":") || saw("OWNER") == "0" {
		t.Errorf("userns-remap: the containers run as %s in mode %q, on files of user %s", saw("USER"), saw("USERNS"), saw("OWNER"))
	}
}

// BASH_COMPAT makes a later bash treat the quotes in a substitution as 3.2 does.
func TestFlagsReachTheMasterUnchangedUnderBash32(t *testing.T) {
	words := []string{"--class-weight", `it's=2,"a & b"=3,\'$x=4`, "''"}
	for _, env := range [][]string{nil, {"BASH_COMPAT=3.2"}} {
		saw := trainOnMock(t, 0, env, t.TempDir(), words...)
		if got := run(t, "sh", "-c", `printf '%s\n' `+saw("FLAGS")); got != strings.Join(words, "\n") {
			t.Errorf("%s: the master gets %q", env, got)
		}
	}
}

func TestEveryVolumeIsLabelledAndTheUsersOwnOnlyIfItIsNeeded(t *testing.T) {
	compose, err := os.ReadFile(root + "/deploy/compose.yaml")
	must(t, err)
	volumes := regexp.MustCompile(`(?m)- \$\{TRAIN_.*$`).FindAllString(string(compose), -1)
	unlabelled := func(volume string) bool { return !regexp.MustCompile(`[:,]z$`).MatchString(volume) }
	if len(volumes) == 0 || slices.ContainsFunc(volumes, unlabelled) {
		t.Errorf("not all of %q have an SELinux label", volumes)
	}
	out := t.TempDir()
	if got := trainOnMock(t, 0, nil, out)("FILES"); got == out {
		t.Error("--out is mounted although no flag names /files")
	}
	if got := trainOnMock(t, 0, nil, out, "--init=/files/model.json")("FILES"); got != out {
		t.Errorf("/files is %s, want %s", got, out)
	}
}

func TestAModelThatCannotBeCopiedOutIsKept(t *testing.T) {
	out := t.TempDir()
	must(t, os.Mkdir(out+"/model.json", 0o777))
	trainOnMock(t, 1, nil, out)
	if model, err := os.ReadFile(out + "/.cluster/state/output/model.json"); string(model) != "trained\n" {
		t.Errorf("the model is now %q, %v", model, err)
	}
}
