package check

import (
	"debug/elf"
	"debug/macho"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/spyglass/spyglass"

// trainWith trains a cluster with the programs in dir, away from the checkout.
func trainWith(t *testing.T, dir string) {
	work := t.TempDir()
	command := func(name string, args ...string) *exec.Cmd {
		cmd := exec.Command(filepath.Join(dir, name), args...)
		cmd.Dir = work
		cmd.Env = []string{}
		return cmd
	}
	output(t, command("spyglass", "gen", "--shards=2", "--out=shards"))
	master := start(t, command("master", "--listen=127.0.0.1:0", "--shards=2", "--out=model.json"))
	address := master.waitForLog(`listening address=(\S+)`)
	for _, p := range []*process{
		start(t, command("worker", "--master", address, "--shard=0", "--data=shards")),
		start(t, command("worker", "--master", address, "--shard=1", "--data=shards")), master,
	} {
		p.expectExit(0)
	}
	output(t, command("spyglass", "fit", "shards", "--out=fit.json"))
	for _, model := range []string{"model.json", "fit.json"} {
		checkModel(t, filepath.Join(work, model), filepath.Join(work, "shards"), 1e-4)
	}
}

// platform returns what a program was built for; a dynamically linked one for Linux counts as unknown.
func platform(path string) string {
	if f, err := macho.Open(path); err == nil {
		defer f.Close()
		return map[macho.Cpu]string{macho.CpuAmd64: "darwin_amd64", macho.CpuArm64: "darwin_arm64"}[f.Cpu]
	}
	if f, err := elf.Open(path); err == nil {
		defer f.Close()
		if f.Section(".interp") == nil {
			return map[elf.Machine]string{elf.EM_X86_64: "linux_amd64", elf.EM_AARCH64: "linux_arm64"}[f.Machine]
		}
	}
	return "unknown"
}

// TARGETS in the environment narrows this test, as it does scripts/release.
func TestReleaseArchives(t *testing.T) {
	const version, prefix = "v0.0.0-check", "spyglass_v0.0.0-check_"
	dist := t.TempDir()
	archives := strings.Fields(run(t, root+"/scripts/release", version, dist))
	if os.Getenv("TARGETS") == "" && len(archives) != 4 {
		t.Errorf("built %v, want four archives", archives)
	}
	sums := exec.Command("sha256sum", "--check", "SHA256SUMS")
	sums.Dir = dist
	output(t, sums)
	for _, archive := range archives {
		run(t, "tar", "-C", dist, "-xzf", archive)
		dir := strings.TrimSuffix(archive, ".tar.gz")
		for _, program := range []string{"spyglass", "master", "worker"} {
			if got := platform(filepath.Join(dir, program)); prefix+got != filepath.Base(dir) {
				t.Errorf("%s in %s is for %q", program, archive, got)
			}
		}
	}
	native := filepath.Join(dist, prefix+runtime.GOOS+"_"+runtime.GOARCH)
	if got := run(t, native+"/worker", "--version"); got != "worker "+version {
		t.Errorf("--version prints %q", got)
	}
	trainWith(t, native)
}

// This installs the last commit, not the working tree.
func TestGoInstallFromGit(t *testing.T) {
	dir := t.TempDir()
	run(t, "git", "clone", "--quiet", "--bare", root, dir+"/origin")
	docs, err := os.ReadFile(root + "/docs/deploy.md")
	must(t, err)
	documented := regexp.MustCompile(`go install ` + module + `\S+@latest`).FindString(string(docs))
	command := strings.NewReplacer("install", "install -trimpath", "latest", run(t, "git", "-C", root, "rev-parse", "HEAD")).Replace(documented)
	install := exec.Command("bash", "-c", command)
	install.Dir = dir
	install.Env = append(os.Environ(), "GOBIN="+dir+"/bin", "CGO_ENABLED=0", "GOPRIVATE="+module,
		// A module cache of its own, filled from the usual one, keeps this commit out of that.
		"GOMODCACHE="+dir+"/modules", "GOFLAGS=-modcacherw",
		"GOPROXY=file://"+run(t, "go", "env", "GOMODCACHE")+"/cache/download,"+run(t, "go", "env", "GOPROXY"),
		"GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://"+dir+"/origin.insteadOf", "GIT_CONFIG_VALUE_0=https://"+module)
	output(t, install)
	if got := strings.Fields(run(t, "ls", dir+"/bin")); !slices.Equal(got, []string{"master", "spyglass", "worker"}) {
		t.Errorf("%q installs %q", documented, got)
	}
	trainWith(t, dir+"/bin")
}

// The cluster libraries take time to initialise, which would slow every short run of spyglass.
func TestSpyglassLinksNoClusterLibrary(t *testing.T) {
	for dependency := range strings.FieldsSeq(run(t, "go", "-C", root, "list", "-deps", "./cmd/spyglass")) {
		for _, heavy := range []string{"grpc", "memberlist", "prometheus"} {
			if strings.Contains(dependency, heavy) {
				t.Fatalf("spyglass links %s", dependency)
			}
		}
	}
}
